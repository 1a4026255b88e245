"""Sizing by linear programs that contain every head and flow of the network, linearised at given flows."""
