"""The partitioner: divides a network among its sources."""
