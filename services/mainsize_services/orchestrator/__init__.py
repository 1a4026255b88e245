"""The orchestrator: the public API, the job store, and the running of jobs."""
