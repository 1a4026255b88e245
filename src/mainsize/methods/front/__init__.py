"""The front of cost against resilience, and the runs that want one point of it."""
