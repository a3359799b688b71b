"""Domains, and the trees that cut them into leaves."""
