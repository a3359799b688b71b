"""The parts of `eigs`. Nothing here is public."""
