"""The EPANET toolkit and its .inp files: reading them, the quirks of each version, and edits."""
