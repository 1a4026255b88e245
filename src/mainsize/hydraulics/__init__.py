"""Heads and flows for a design: the batch solver and EPANET, behind one interface."""
