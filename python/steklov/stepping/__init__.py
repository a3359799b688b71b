"""`evolve` and its parts."""
