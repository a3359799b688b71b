"""What every other package builds on: checks of arguments, users' functions, progress, LAPACK."""
