"""Benchmarks and accuracy studies. Run them from the checkout: `python -m bench --help`."""
