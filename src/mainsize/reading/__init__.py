"""Problem files and tables, as people save them, read into a stated problem."""
