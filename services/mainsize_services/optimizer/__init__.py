"""The optimizer: drives searches, and sends their designs to the evaluators."""
