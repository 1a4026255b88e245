"""The batch solver: Newton's method on loop flows, for many designs at once."""
