"""Problems and meshes that several test files use."""

import numpy as np
import pytest
import steklov as sk

from bench.jets import Manufactured, cos, exp, sin

UNIT = sk.Rectangle((0, 1), (0, 1))


def real_gmsh():
    """It links the system's graphics libraries. `.ci/run` installs them, and allows no skip."""
    try:
        import gmsh
    except OSError as error:
        pytest.skip(f"Gmsh does not load: {error}", allow_module_level=True)
    return gmsh


def require_frameworks(code):
    """Those that the code imports. `make test-frameworks` installs them."""
    for name in ("jax", "torch"):
        if f"import {name}" in code:
            pytest.importorskip(name)


def smooth(x, y):
    return exp(0.7 * x) * sin(2 * y + x) + 0.3


def variable(mixing=0.2, **more):
    """A smooth solution under an operator with every coefficient variable."""
    coefficients = {
        "c11": lambda x, y: 1.5 + 0.5 * sin(x + y),
        "c12": lambda x, y: mixing * cos(0.5 * x * y),
        "c22": lambda x, y: 1.3 + 0.3 * cos(2 * x),
        "c1": lambda x, y: 1 + y,
        "c2": lambda x, y: sin(3 * x),
        "c": lambda x, y: 2 + x * y,
    }
    return Manufactured(smooth, **coefficients | more)


# One for each kind of leaf.
OPERATORS = {
    "collocation": variable(),
    "strong-mixing": variable(0.9),
    "divergence": variable(0.6, divergence_form=True),
}


def mixed_conditions(made):
    return [
        made.condition("neumann", where="left"),
        made.condition("flux", lambda x, y: 1 + x, where="top"),
        made.condition("robin", lambda x, y: 2 + y, where=lambda x, y: x > 0.63),
        made.condition("dirichlet"),
    ]


def random_tree(domain, seed, rounds=5):
    rng = np.random.default_rng(seed)
    tree = sk.Tree.uniform(domain, 1)
    for _ in range(rounds):
        tree = tree.refine(rng.choice(len(tree), 3), axis=[None, "x", "y"][rng.integers(3)])
    return tree


def solved_error(example, tol, **options):
    """The true error of an adaptive solve that must converge."""
    u = sk.solve(example.problem, tol, **options)
    assert u.converged
    return sk.gallery.max_error(u, example.exact)


def vector_error(u, exact):
    """Over all components, relative to the largest."""
    nodes = np.linspace(-1, 1, u.order + 1)
    truth = np.array(exact(*u.tree.grid(nodes)))
    return np.abs(u.on_grid(u.tree, nodes) - truth).max() / np.abs(truth).max()
