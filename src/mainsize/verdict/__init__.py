"""design.inp written and read back, EPANET's judgement of it, and why it fails."""
