"""Single searches over the designs of one problem. Each advances in steps, and can resume after any step."""
