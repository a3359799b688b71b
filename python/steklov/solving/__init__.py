"""The direct solver, its solutions, and the adaptive loop."""
