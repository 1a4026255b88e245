"""Least-cost pipe sizing for water distribution networks."""
