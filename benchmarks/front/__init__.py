"""Our fronts of cost against resilience, beside those of 2015 and those of NSGA-II."""
