"""Searches over the designs of one problem, each a resumable value."""
