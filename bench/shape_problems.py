"""Manufactured problems on random shapes."""

import math
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import shapely
import steklov as sk
from steklov.gallery import Example

from .jets import Formula, Jet, Manufactured, cos, real_part, value
from .random_problems import Case, Rng, log_uniform, random_coefficients, random_feature
from .random_shapes import Maker, Shape, has_right_areas, random_shape
from .shapes import write_gmsh_mesh

_UNIT_BOUNDS = np.array([[-1.0, 1], [-1, 1]])


def _corner_term(rng: Rng, corner: complex) -> Formula:
    """A harmonic function that is singular at the corner, with its cut away from the origin."""
    power, phase = rng.uniform(0.55, 1.9), np.exp(2j * np.pi * rng.random())

    def term(x: Jet, y: Jet) -> Jet:
        z = 1 - (x + y * 1j) * (1 / corner)
        z.v = np.where(z.v == 0, 1e-300, z.v)
        return real_part(z**power * phase)

    return term


def _in_units(maker: Maker, formula: Any, dimension: int = 0) -> Any:
    """A formula of the shape's own units, in the domain's; it scales as length to `-dimension`."""
    factor, origin, unit = maker.unit**-dimension, complex(maker.origin), maker.unit
    if not callable(formula):
        return formula * factor
    return lambda x, y: formula((x - origin.real) / unit, (y - origin.imag) / unit) * factor


def _one_material(maker: Maker, shape: Shape) -> tuple[str, Example]:
    rng = maker.rng
    chosen = [str(kind) for kind in rng.choice(["peak", "front", "cusp", "wave", "complex"], 2)]
    terms = [random_feature(rng, kind, _UNIT_BOUNDS, 0.5) for kind in chosen]
    is_singular = bool(shape.corners) and maker.origin == 0 and rng.random() < 0.6
    if is_singular:
        chosen, terms = ["corners"], [_corner_term(rng, z) for z in rng.choice(shape.corners, 2)]
    weights = [log_uniform(rng, 0.01, 1) for _ in terms]

    def solution(x: Jet, y: Jet) -> Any:
        return sum((w * term(x, y) for w, term in zip(weights, terms, strict=True)), cos(x + 2 * y))

    kinds = ["poisson", "helmholtz", "convection", "reaction", "general", "diffusion"]
    operator = "poisson" if is_singular else str(rng.choice(kinds))
    coefficients = {
        name: _in_units(maker, c, {"c": 2, "c1": 1, "c2": 1}.get(name, 0)) if name[0] == "c" else c
        for name, c in random_coefficients(rng, operator, 2, 0.5).items()
    }
    made = Manufactured(_in_units(maker, solution), **coefficients)
    edge = "dirichlet"
    if not is_singular and operator != "convection":
        edge = "impedance" if operator == "helmholtz" else str(rng.choice([edge, "robin", "flux"]))
    middle = maker.placed(rng.uniform(-1, 1))[0]
    boundary = [
        made.condition(edge, 3 / maker.unit, lambda x, y: x > middle),
        made.condition("impedance" if edge == "impedance" else "dirichlet", 2 / maker.unit),
    ]
    return f"{operator} {edge} {'+'.join(chosen)}", made.example(shape.domain, boundary)


def _materials(maker: Maker, shape: Shape) -> tuple[str, Example]:
    """`a u` is smooth and zero on every interface, so both `u` and its flux are continuous."""
    rng, inclusions = maker.rng, list(shape.regions.values())[1:]
    wave = random_feature(rng, "wave", _UNIT_BOUNDS, 0)
    levels = [level for part in inclusions for level in part.levels]
    made = Manufactured(
        _in_units(maker, lambda x, y: math.prod((f(x, y) for f in levels), start=wave(x, y) + 2))
    )
    a = [log_uniform(rng, 0.01, 100) for _ in shape.regions]

    def exact(x: Any, y: Any) -> Any:
        own = np.full(np.shape(x), a[0])
        for conductivity, part in zip(a[1:], inclusions, strict=True):
            inside = [value(_in_units(maker, level), x, y) < 0 for level in part.levels]
            own[np.all(inside, axis=0)] = conductivity
        return made.exact(x, y) / own

    operator = sk.diffusion(dict(zip(shape.regions, a, strict=True)))
    return "materials", Example(
        sk.Problem(shape.domain, operator, made.source, sk.Dirichlet(exact)), exact
    )


def random_shape_case(seed: int) -> Case:
    kind, maker, shape = random_shape(seed)
    if not has_right_areas(maker, shape):
        raise AssertionError(f"the cells of seed {seed}, {kind}, have the wrong area")
    label, example = (_materials if shape.regions else _one_material)(maker, shape)
    # On a map grid, coordinates are rounded to about 1e-11 of the shape's size.
    tol = log_uniform(maker.rng, 1e-7 if maker.origin else 1e-9, 1e-3)
    return Case(example, tol, 16, f"{kind} {label}")


def random_mesh_case(seed: int) -> Case:
    """On a Gmsh mesh so fine that its cells start at a low order, under a low default."""
    rng = np.random.default_rng([10, seed])
    with tempfile.TemporaryDirectory() as folder:
        count = write_gmsh_mesh(path := str(Path(folder, "a.msh")), rng.integers(3200, 12_000))
        shape = Shape(sk.read_mesh(path), shapely.box(-1, -0.5, 1, 0.5))
    label, example = _one_material(Maker(rng, 1 + 0.5j, 1), shape)
    return Case(example, log_uniform(rng, 1e-8, 1e-3), None, f"{count} triangles {label}")
