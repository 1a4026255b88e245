"""The stated problem, the checked problem in SI, and the way from one to the other."""
