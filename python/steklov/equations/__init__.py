"""The statement of a problem: data, operators and boundary conditions."""
