"""Studies: one problem repeated over seeds, methods, cut-sets and scenarios, and tabulated."""
