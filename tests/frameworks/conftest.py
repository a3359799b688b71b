import jax
import pytest
from steklov.derivatives.sampled_map import SampledMap

jax.config.update("jax_enable_x64", True)


@pytest.fixture
def passes(monkeypatch):
    """It gets the number of cases in each forward solve, which has one factorization at most."""
    counts, solve = [], SampledMap.solve

    def counted(self, cases):
        counts.append(len(cases))
        return solve(self, cases)

    monkeypatch.setattr(SampledMap, "solve", counted)
    return counts
