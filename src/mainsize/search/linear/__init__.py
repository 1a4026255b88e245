"""Sizing by linear programs: the network linearised at given flows."""
