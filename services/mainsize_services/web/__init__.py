"""The page and the HTTP API: a client of the orchestrator, which keeps no state of its own."""
