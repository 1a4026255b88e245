"""The evaluator: solves batches of designs from the bus, and keeps no state but a cache."""
