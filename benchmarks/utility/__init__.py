"""Measurements on a utility's own jobs: fires, outages and a whole day."""
