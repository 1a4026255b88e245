"""Cutting a network into one subnetwork a source."""
