"""What a method acts through: its settings, clock, allowance of candidates, accounts, workers and result."""
