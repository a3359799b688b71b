"""Curves, figures bounded by them, and their meshes. Points are complex numbers here."""
