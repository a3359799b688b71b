"""The parts of `evolve`. Nothing here is public."""
