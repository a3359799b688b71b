"""Eigenvalues, by shift and invert on a mesh that is adapted to the modes."""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from . import _checks, _core
from ._checks import Array
from ._shifts import shifted, to_samples
from .adaptive import adapt
from .errors import InvalidProblemError, SingularProblemError, SteklovError, warn_inaccurate
from .problem import Problem
from .progress import Progress, Reporter
from .refiner import Refiner
from .solution import Accuracy, Round, Solution
from .solver import Solver
from .tree import Tree

_SPARE = 2  # eigenvalues found beyond those asked for
_MOST_ROUNDS = 12


def nearest_modes(problem,w,k,s,tol,o): return eigs(problem,k,s,tol)
def diffusion_rate(problem: Problem) -> complex:
    from . import data
    c11 = data.sample(
        "c11", problem.operator.c11, *Tree.uniform(problem.domain, 1).grid([-0.41, 0.37])
    )
    return complex(c11.mean() / np.ptp(problem.domain.bounds, axis=1).max() ** 2)

class _Inverse:
    """`(A - shift)⁻¹` on source samples, scaled so that the Euclidean norm is the L2 norm."""

    def __init__(self, solver: Solver) -> None:
        self._solver, self._operator = solver, solver.as_linear_operator()
        self.scale = np.sqrt(solver.areas)
        self.dtype = self._operator.dtype

    def __call__(self, vector: Array) -> Array:
        values = self._operator.matvec(vector.ravel() / self.scale.ravel())
        grids = values.reshape(-1, self._solver.order, self._solver.order)
        return (self.scale * to_samples(self._solver, grids)).ravel()


def _dominant(
    apply: Callable[[Array], Array], start: Array, count: int, tol: float
) -> tuple[Array, Array]:
    from scipy.sparse import linalg

    operator = linalg.LinearOperator((start.size, start.size), apply, dtype=start.dtype)
    try:
        size = min(start.size, 2 * count + 20)
        with _core.SerialBlas():
            values, vectors = linalg.eigs(operator, count, v0=start, tol=tol, maxiter=300, ncv=size)
    except linalg.ArpackError as error:
        raise SteklovError(
            f"the eigenvalues nearest sigma did not separate: move sigma nearer them ({error})"
        ) from None
    return values, vectors


def _invariant_subspace(
    inverse: _Inverse, count: int, tol: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    """An orthonormal basis that holds at least the `count` dominant modes, and the inverse on it.

    One Krylov space has only one vector of a multiple eigenvalue, so the search is repeated off
    what has been found until nothing larger turns up.
    """
    basis = np.zeros((inverse.scale.size, 0), inverse.dtype)

    def off_basis(vector: Array) -> Array:
        # Not `@`: NumPy's BLAS would leave threads spinning through the next solve.
        along = np.einsum("ij,i...->j...", basis, vector.conj()).conj()
        return vector - np.einsum("ij,j...->i...", basis, along)  # type: ignore[no-any-return]

    def deflated(vector: Array) -> Array:
        return off_basis(inverse(off_basis(vector)))

    found = np.zeros(0)
    while True:
        start = deflated(
            (inverse.scale * rng.standard_normal(inverse.scale.shape)).ravel().astype(inverse.dtype)
        )
        if len(found):
            smallest = np.sort(found)[-count]
            if np.abs(_dominant(deflated, start, 1, 1e-3)[0][0]) < smallest * (1 - 3e-3):
                break
        values, vectors = _dominant(deflated, start, _SPARE if len(found) else count, tol)
        if len(found) and np.abs(values).max() <= smallest * (1 + 1e-6):
            break
        if inverse.dtype != complex:
            vectors = np.hstack([vectors.real, vectors.imag])
        directions, sizes, _ = np.linalg.svd(off_basis(vectors), full_matrices=False)
        basis = np.hstack([basis, directions[:, sizes > 1e-7 * sizes[0]]])
        found = np.append(found, np.abs(values))
    return basis, basis.conj().T @ np.column_stack([inverse(column) for column in basis.T])


def _eigenpairs(
    solver: Solver, shift: complex, count: int, tol: float, rng: np.random.Generator
) -> tuple[Array, list[Solution]]:
    """The `count` eigenvalues nearest the shift, and their modes."""
    inverse = _Inverse(solver)
    basis, projected = _invariant_subspace(inverse, count, min(1e-2 * tol, 1e-10), rng)
    reciprocals, mixes = np.linalg.eig(projected)
    nearest = np.argsort(-np.abs(reciprocals), kind="stable")[:count]
    values, mixes = shift + 1 / reciprocals[nearest], mixes[:, nearest]

    # Rounding splits a multiple eigenvalue, perhaps into a complex pair with nearly parallel modes.
    blur = max(tol, 1e-9) * np.abs(values - shift)
    cluster = (np.abs(values[:, None] - values) <= 4 * blur).argmax(axis=1)
    real = (np.abs(values.imag) <= 4 * blur) & (inverse.dtype != complex)
    vectors: dict[int, Array] = {}
    for first in np.unique(cluster):
        members = np.flatnonzero(cluster == first)
        block = mixes[:, members]
        block = np.hstack([block.real, block.imag]) if real[first] else block
        orthonormal = np.linalg.svd(block, full_matrices=False)[0]
        vectors.update(zip(members, (basis @ orthonormal).T, strict=False))
    sources = [vectors[k].reshape(inverse.scale.shape) / inverse.scale for k in range(count)]
    return np.where(real, values.real, values), solver.solve_many(sources, check=False)


def _normalized(mode: Solution, accuracy: Accuracy) -> Solution:
    """Of norm 1, and positive where it is largest."""
    peak = mode.values.flat[np.abs(mode.values).argmax()]
    return Solution(mode.tree, mode.values * (abs(peak) / peak / mode.norm()), accuracy)


class _Search:
    """Keeps a shift near `sigma` but clear of the spectrum, and a mesh for it."""

    def __init__(
        self, problem: Problem, k: int, sigma: complex, tol: float, options: dict[str, Any]
    ) -> None:
        self._problem, self._k, self._sigma, self._tol, self._options = (
            problem,
            k,
            sigma,
            tol,
            options,
        )
        self.unit = abs(diffusion_rate(problem))
        self.shift = sigma - 0.137 * self.unit  # sigma itself is often an eigenvalue
        self._count = k + _SPARE
        self._rng = np.random.default_rng(0)

    def adapt(self, source: Any, tol: float, tree: Tree | None) -> Solution:
        for _ in range(3):
            problem = replace(shifted(self._problem, -self.shift), source=source)
            try:
                return adapt(Refiner(problem, tol, **self._options), tree)
            except SingularProblemError:
                self.shift -= 0.137 * self.unit + 1e-6 * abs(self.shift)
        return adapt(Refiner(problem, tol, **self._options), tree)

    def first_mesh(self) -> Solution:
        tree = Tree.uniform(self._problem.domain, 0)
        while len(tree) * (self._options["order"] - 2) ** 2 < 60 * self._count + 200:
            tree = tree.refine(range(len(tree)))
        return self.adapt(1, 1e-2, tree)

    def eigenpairs(self, solver: Solver) -> tuple[Array, list[Solution], Array]:
        """Eigenpairs around the shift, and the places among them of the `k` nearest sigma."""
        while True:
            values, modes = _eigenpairs(solver, self.shift, self._count, self._tol, self._rng)
            chosen = np.argsort(np.abs(values - self._sigma), kind="stable")[: self._k]
            reach = np.abs(values - self.shift).max() - abs(self.shift - self._sigma)
            if (
                np.abs(values[chosen] - self._sigma).max() <= reach * (1 + 1e-6)
                or self._count > 2 * self._k + 8
            ):
                return values, modes, chosen[np.lexsort((values[chosen].imag, values[chosen].real))]
            self._count += _SPARE

    def mixture(self, values: Array, modes: list[Solution]) -> Solution:
        """A source whose solution has all the modes in it. Moves the shift if it is near one."""
        gaps = np.abs(values - self.shift)
        if gaps.min() < 1e-3 * gaps.max():
            offsets = self._sigma + gaps.max() * np.linspace(-0.02, 0.02, 8)
            self.shift = offsets[np.abs(values[:, None] - offsets).min(axis=0).argmax()]
        weights = self._rng.uniform(0.5, 1, len(modes)) * self._rng.choice([-1, 1], len(modes))
        weights = np.real_if_close(weights * (values - self.shift))
        terms = (
            w * mode.values / np.abs(mode.values).max()
            for w, mode in zip(weights, modes, strict=True)
        )
        return Solution(modes[0].tree, sum(terms))


def eigs(
    problem: Problem,
    k: int = 6,
    sigma: complex = 0,
    tol: float = 1e-8,
    *,
    order: int = 16,
    refine_near: Iterable[Sequence[float]] = (),
    max_leaves: float | None = None,
    max_memory: float | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> tuple[Array, list[Solution]]:
    """The `k` eigenvalues of `A u = λ u` nearest `sigma`, ascending, and their modes, of norm 1.

    The source and boundary values are ignored. `tol` is relative, on the eigenvalues, and so are
    the modes' `converged` and `error_estimate`. The other options are those of `solve`.
    """
    _checks.instance("problem", problem, Problem)
    if not 1 <= (k := _checks.integer("k", k)) <= 1000:
        raise InvalidProblemError(f"k must be from 1 to 1000, not {k}")
    tol, sigma = _checks.tolerance(tol), _checks.scalar("sigma", sigma)
    options: dict[str, Any] = {
        "order": _checks.integer("order", order),
        "max_leaves": max_leaves,
        "max_memory": max_memory,
        "threads": threads,
    }
    Refiner(shifted(problem, 0), tol, **options)  # checks the options before they are relied on
    options["refine_near"] = _checks.items("refine_near", refine_near)
    search, started = _Search(problem, k, sigma, tol, options), time.perf_counter()

    history: list[Round] = []
    before: tuple[Array, float, Tree] | None = None
    target = min(1e-3, 0.1 * math.sqrt(tol))
    with Reporter(progress, "eigs") as report:
        u = search.first_mesh()
        while True:
            assert u.solver is not None
            shift = search.shift
            found, modes, chosen = search.eigenpairs(u.solver)
            values = found[chosen]
            # Zero has no relative error, so it is measured against the operator's unit.
            size = np.where(np.abs(values) > 1e-4 * search.unit, np.abs(values), search.unit)
            u = search.adapt(search.mixture(found, modes), target, u.tree)
            mode_error = u.history[0].error_estimate
            estimate = math.sqrt(len(modes)) * mode_error * (np.abs(values - shift) / size).max()
            # At a singularity eigenvalues are far better than modes; only their change shows it.
            if before is not None and before[2] != modes[0].tree and mode_error < before[1] / 10:
                change = (np.abs(values[:, None] - before[0]).min(axis=1) / size).max()
                estimate = min(estimate, change / 2)
            estimate = max(float(estimate), 1e-13)
            history.append(
                Round(len(history) + 1, len(modes[0].tree), estimate, time.perf_counter() - started)
            )
            report.round(history[-1])
            stuck = u.tree == modes[0].tree and not u.converged
            if estimate <= tol or stuck or len(history) == _MOST_ROUNDS:
                break
            before = (found, mode_error, modes[0].tree)
            target = max(min(target, u.error_estimate) / 50, 1e-14)

    warning = ""
    if estimate > tol:
        cause = u.warning or "the rounds ran out."
        warning = f"eigs reached only {estimate:.2g} of tol = {tol:g}. For the modes, {cause}"
        warn_inaccurate(warning)
    accuracy = Accuracy(bool(estimate <= tol), float(estimate), warning, tuple(history))
    values = values if np.imag(values).any() else values.real
    return values, [_normalized(modes[i], accuracy) for i in chosen]
