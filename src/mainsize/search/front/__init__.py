"""The searches for the front of cost against resilience."""
