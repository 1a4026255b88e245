"""The methods, as sequences of stages, and their accounting."""
