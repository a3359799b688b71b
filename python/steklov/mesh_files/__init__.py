"""Domains from the files of mesh generators."""
