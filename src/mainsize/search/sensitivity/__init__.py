"""Sizing from sensitivities: programs over resistances alone, with a row for each limit that may bind."""
