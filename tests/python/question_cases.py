"""Domains, meshes and functions for the tests of what a solution can be asked."""

from functools import cache

import numpy as np
import pytest
import steklov as sk
from steklov.plane.cells import to_core
from steklov.plane.elements import Elements

LINE, SQUARE, CUBE = sk.Interval((0, 1)), sk.Rectangle((0, 1), (0, 1)), sk.Box(*[(0, 1)] * 3)
ELL = sk.Rectangles([((-1, 1), (0, 1)), ((-1, 0), (-1, 0))])
HALF_PLANE = sk.Rectangle((-1, 1), (0, 1), x_breaks=[0])
BOTH_FORMS = pytest.mark.parametrize(
    "laplacian", [sk.Operator(), sk.diffusion(1)], ids=["collocation", "weak"]
)
EACH_DIMENSION = pytest.mark.parametrize("domain", [LINE, SQUARE, CUBE], ids=["1D", "2D", "3D"])


def wall():
    """`[0, 2] x [0, 1]`: brick in two triangles, then foam in a quadrilateral."""
    elements = Elements(
        vertices=np.array([0, 1, 2, 2 + 1j, 1 + 1j, 1j]),
        corners=np.array([[0, 1, 4, -1], [0, 4, 5, -1], [1, 2, 3, 4]]),
        named=np.array([[5, 0], [2, 3]]),
        side_tags=np.array([0, 1]),
        side_names=["warm", "cold"],
        region_tags=np.array([0, 0, 1]),
        region_names=["brick", "soft foam"],
    )
    return sk.Domain._of(to_core(elements), "<wall>")


@cache
def solved_wall():
    """It falls from 5 to 4 in the brick, and then to 0."""
    boundary = [sk.Dirichlet(5, "warm"), sk.Dirichlet(0, "cold"), sk.Flux(0)]
    return sk.solve(sk.Problem(wall(), sk.diffusion({"brick": 4, "soft foam": 1}), 0, boundary))


def random_tree(domain, seed, steps=4):
    rng, tree = np.random.default_rng(seed), sk.Tree.uniform(domain, 0)
    for _ in range(steps):
        axes = rng.choice(["x", "y", "z"][: domain.dimension])
        tree = tree.refine(rng.integers(len(tree), size=2), str(axes))
    return tree


def interpolant(tree, f, order=16):
    return sk.Solution(tree, f(*tree.grid(-np.cos(np.linspace(0, np.pi, order)))))


def growth(*at):
    return np.exp(sum(at))


def bump(*at):
    return np.exp(-100 * sum((x - 0.4) ** 2 for x in at))


def harmonic(x, y):
    return np.exp(x) * np.sin(y)


def power(alpha):
    return lambda x, y: (np.exp(0.75j * np.pi * alpha) * turned(x, y) ** alpha).imag


def turned(x, y):
    """So that the cut of a power lies outside the L."""
    return (x + 1j * y) * np.exp(-0.75j * np.pi)


def corner_problem(name, laplacian):
    """With its solution, whose flux through the positive x axis is -1."""
    if name == "corner":
        return sk.Problem(ELL, laplacian, 0, sk.Dirichlet(power(2 / 3))), power(2 / 3)
    boundary = [sk.Neumann(0, lambda x, y: (y == 0) & (x < 0)), sk.Dirichlet(power(1 / 2))]
    return sk.Problem(HALF_PLANE, laplacian, 0, boundary), power(1 / 2)


def true_and_estimated(u, exact):
    at = u.tree.grid(np.linspace(-0.999, 0.999, 7))
    return np.abs(u(*at) - exact(*at)) / np.abs(u.values).max(), u.error(*at)
