"""The Mainsize services and their client."""
