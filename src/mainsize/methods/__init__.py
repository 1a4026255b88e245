"""The optimisation methods, each a short sequence of stages, and running one."""
