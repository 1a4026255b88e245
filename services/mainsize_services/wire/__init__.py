"""The generated stubs, and conversion between their messages and the engine's types."""
