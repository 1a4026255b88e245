"""Good practice: what an experienced engineer would check, though nobody stated it."""
