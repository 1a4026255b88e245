"""The evaluator pool, with a real broker and separate processes: `python -m benchmarks.pool`."""
