"""`eigs` and its parts."""
