"""The real services as local processes on loopback, for `make cluster`, the tests and the benchmarks."""
