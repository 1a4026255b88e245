"""What a method acts through: its settings, clock, budget, accounts, workers and result."""
