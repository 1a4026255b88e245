"""Encodings, numbers, units, and the pieces of messages."""
