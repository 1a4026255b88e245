"""What a run hands to the user."""
