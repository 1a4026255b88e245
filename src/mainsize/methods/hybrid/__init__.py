"""The hybrid method: the paper's decomposition, with linear programs, evolution and local search."""
