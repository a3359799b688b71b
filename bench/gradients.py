"""What a gradient costs beside its forward solve, in JAX and in PyTorch."""

import time
from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np
import steklov as sk

from . import solids
from .measure import Record, announced
from .report import table

SQUARE = sk.Rectangle((0, 1), (0, 1))
_SENSORS = np.random.default_rng(0).random((3, 50))


def _plane(maps: Any, operator: sk.Operator) -> Any:
    problem = sk.Problem(SQUARE, operator, 1)
    return maps.solution_map(problem, sk.Tree.uniform(SQUARE, 4), _SENSORS[:2])


def _volume(maps: Any) -> Any:
    problem = sk.Problem(solids.CUBE, sk.diffusion(1), 1)
    return maps.solution_map(problem, sk.Tree.uniform(solids.CUBE, 2), _SENSORS, order=10)


def _scattering(maps: Any) -> Any:
    scatterer = sk.Scatterer(SQUARE, 40, 1, 1e-6)
    return maps.scattering_map(scatterer, np.arange(8) * np.pi / 4, 3 + _SENSORS[:2])


# The map, and the datum that it is differentiated by.
WORK: dict[str, tuple[Callable[[Any], Any], str]] = {
    "a material, 256 leaves": (lambda maps: _plane(maps, sk.diffusion(1)), "a"),
    "a weak reaction, 256 diagonalized leaves": (lambda maps: _plane(maps, sk.Operator()), "c"),
    "a material in 3D, 64 leaves of order 10": (_volume, "a"),
    "a medium, 8 angles at `ω = 40`": (_scattering, "c"),
}


def cost(framework: str, work: str, repeats: int) -> Record:
    """The medians of a forward solve, and of one with its backward pass. They take turns."""
    library = import_module(framework)
    if framework == "jax":
        library.config.update("jax_enable_x64", True)
    make, name = WORK[work]
    f = make(import_module(f"steklov.{framework}"))
    samples = 1 + np.sin(3 * f.points[0] + 2 * f.points[1] ** 2) / 4

    def loss(datum: Any) -> Any:
        return (abs(f(**{name: datum})) ** 2).sum()

    if framework == "jax":
        compiled = [library.jit(own) for own in (loss, library.value_and_grad(loss))]
        calls = [lambda own=own: library.block_until_ready(own(samples)) for own in compiled]
    else:
        datum = library.tensor(samples, requires_grad=True)
        calls = [lambda: loss(datum.detach()), lambda: loss(datum).backward()]
    times = np.zeros((repeats + 1, 2))
    for row, column in np.ndindex(times.shape):
        started = time.perf_counter()
        calls[column]()
        times[row, column] = time.perf_counter() - started
    return dict(zip(("forward", "both"), np.median(times[1:], axis=0), strict=True))


def cost_table() -> str:
    rows = []
    for work in WORK:
        records = [announced("gradients.cost", own, work, 7) for own in ("jax", "torch")]
        rows.append((work, records[0]["forward"], *(r["both"] / r["forward"] for r in records)))
    header = ("By", "Forward, s", "With the gradient: JAX", "PyTorch")
    return table("Gradients, against the forward solve alone", header, rows)
