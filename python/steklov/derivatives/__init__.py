"""Solutions as functions of arrays, with derivatives: what `jax.py` and `torch.py` share."""
