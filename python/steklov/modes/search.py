"""Finds the eigenvalues nearest a point, on a mesh adapted to their left and right modes."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..base.checks import Array
from ..equations import data
from ..equations.data import Datum
from ..equations.problem import Problem
from ..errors import InvalidProblemError, SingularProblemError
from ..geometry.tree import Tree
from ..questions.flux import Law
from ..questions.local_errors import of_check
from ..questions.polynomials import by_box, over_grids
from ..solving.accuracy import STALLED, Accuracy, Round, Shortfall
from ..solving.adaptive import adapt
from ..solving.options import OF_SOLVER, Options, iterates
from ..solving.refiner import Refiner
from ..solving.shifts import for_each_component, own_diffusion, shifted
from ..solving.solution import Solution, law_of
from ..solving.solver import Solver
from . import energy
from .pencil import Eigenpairs, Errors, Pencil

_MOST_ROUNDS = 12
# A round aims to gain at most this. At a singularity eigenvalues gain far more than was aimed for.
_MOST_GAIN = 1e7
# Ill-conditioned modes vary so much within a coarse leaf that they are no guide to more than this.
_WARY_GAIN = 300
_FIRST_TOL, _TIGHTEST_TOL = 1e-2, 1e-14
# The iteration's share of the error that is expected, and the least that ARPACK can be asked for.
_ITERATION_SHARE, _TIGHTEST_ITERATION = 0.02, 1e-14
# A solver that iterates goes 20,000 times beyond its `tol`, and ARPACK needs only 20 of that.
_SOLVER_SLACK = 1000
# On so few leaves an exact iteration is cheap, and the first mesh may well be the last.
_FEW_LEAVES = 64
_ILL_CONDITIONED = 100
# On a line, for the first mesh: room for the Krylov space, and to tell the modes apart.
_NODES_A_MODE, _SPARE_NODES = 15, 80
# With `energy`, the error is a sum over the leaves, of which about this many have a full share.
_SHARING_LEAVES = 15
_PROBES = np.linspace(-0.93, 0.97, 12)


def _on_leaves(tree: Tree, numbers: Array) -> Callable[[Tree], Array]:
    """Hands a number for each leaf of `tree` on to the leaves of a finer tree."""
    constants = over_grids(numbers, tree.domain.dimension)
    steps = Solution(tree, np.broadcast_to(constants, tree._grid_shape(6)))
    return lambda finer: np.abs(steps.on_grid(finer, [0.0]).ravel())


class _Search:
    """Keeps a shift near `sigma` but clear of the spectrum, and a mesh for it."""

    def __init__(
        self, problem: Problem, weight: Datum, k: int, sigma: complex, options: Options
    ) -> None:
        self._problem, self._weight, self._k, self._sigma = problem, weight, k, sigma
        self._options, self._count = options, k
        self._rng = np.random.default_rng(0)
        self._first_tree = self._tree_with_room()
        c11 = np.abs(own_diffusion(problem, data.points_on(self._first_tree, _PROBES))[:, 0])
        weights = np.abs(data.sample_on("weight", weight, self._first_tree, _PROBES))
        width = np.ptp(problem.domain.bounds, axis=1).max()
        self.unit = float(np.median(c11) / weights.mean() / width**2)
        """The size of the lowest eigenvalues, but for a factor like π²."""
        self.shift = sigma - 0.137 * self.unit  # sigma itself is often an eigenvalue
        self._balance: Callable[[Tree], Array] = lambda tree: np.ones(len(tree))
        self.by_energy = energy.suits(problem, weight)
        self._options = options if self.by_energy else options.at_one_order()

    def _tree_with_room(self) -> Tree:
        """One with enough nodes for all the modes, where the weight does not vanish."""
        tree = Tree.uniform(self._problem.domain, 0)
        weights = self._weight if isinstance(self._weight, tuple) else (self._weight,)
        for k, weight in enumerate(filter(callable, weights)):
            holder = Refiner(
                Problem(self._problem.domain, source=weight), _FIRST_TOL, **vars(self._options)
            )
            tree = holder.resolve_data(tree if k else None)
        nodes_a_leaf = (self._options.order - 2) ** tree.domain.dimension
        needed = (_NODES_A_MODE * self._count + _SPARE_NODES) * tree.domain.dimension**2
        while True:
            shares = by_box(
                np.abs(data.sample_on("weight", weights, tree, _PROBES)).max(axis=0) > 0
            ).mean(1)
            if not shares.any():
                raise InvalidProblemError("weight is zero wherever it was sampled")
            if shares.sum() * nodes_a_leaf >= needed:
                return tree
            tree = tree.refine(np.flatnonzero(shares))

    def adapt(
        self, source: Any, tol: float, tree: Tree, weights: Callable[[Solution], Array] | None
    ) -> Solution:
        def attempt() -> Solution:
            problem = replace(shifted(self._problem, -self.shift, self._weight), source=source)
            return adapt(Refiner(problem, tol, **vars(self._options)), tree, weights=weights)

        for _ in range(3):
            try:
                return attempt()
            except SingularProblemError:
                self.shift -= 0.137 * self.unit + 1e-6 * abs(self.shift)
        return attempt()

    def first_mesh(self) -> Solution:
        # The energy shows at once how far to grade the corners, so they can wait.
        weights = (lambda u: np.zeros(len(u.tree))) if self.by_energy else None
        return self.adapt(
            for_each_component(self._weight, self._problem), _FIRST_TOL, self._first_tree, weights
        )

    def eigenpairs(
        self, solver: Solver, tol: float, guess: Solution | None
    ) -> tuple[Pencil, Eigenpairs, Array]:
        """Eigenpairs around the shift, and the places among them of the `k` nearest sigma."""
        if iterates(self._problem):  # the mesh's tolerance says nothing of this accuracy
            options: dict[str, Any] = OF_SOLVER.of(self._options) | {"order": solver.orders}
            solver = Solver(solver.problem, solver.tree, tol=_SOLVER_SLACK * tol, **options)
        pencil = Pencil(solver, self._weight, self.shift, self._balance(solver.tree), self._rng)
        while True:
            pairs = pencil.eigenpairs(self._count, tol, guess)
            values = pairs.values
            distances = np.abs(values - self._sigma)
            chosen = np.argsort(distances[: self._count], kind="stable")[: self._k]
            # The others are at least this far from sigma.
            reach = abs(values[self._count] - self.shift) - abs(self.shift - self._sigma)
            if distances[chosen].max() <= reach * (1 + 10 * tol) or self._count > 2 * self._k + 8:
                return pencil, pairs, chosen[np.lexsort((values[chosen].imag, values[chosen].real))]
            self._count += 2

    def sizes(self, values: Array) -> Array:
        """What errors are relative to. Zero has no relative error, so there it is the unit."""
        return np.where(np.abs(values) > 1e-4 * self.unit, np.abs(values), self.unit)

    def estimate(self, values: Array, chosen: Array, errors: Errors) -> float:
        """The largest relative error, or how far another eigenvalue may belong among these."""
        sizes = self.sizes(values[chosen])
        intrusion = np.delete(errors.if_normal - self._leads(values, chosen), chosen).max()
        worst = max((errors.total[chosen] / sizes).max(), intrusion / sizes.max())
        return float(min(max(worst, 1e-13), 1e300))

    def _leads(self, values: Array, chosen: Array) -> Array:
        """How much further from sigma each is than all those chosen."""
        distances = np.abs(values - self._sigma)
        return np.maximum(distances - distances[chosen].max(), 0)  # type: ignore[no-any-return]

    def rebalance(self, tree: Tree, factors: Array) -> None:
        """Scales the leaves for later iterations, which can undo a strong drift."""
        self._balance = _on_leaves(tree, self._balance(tree) * factors)

    def refine(
        self, pencil: Pencil, pairs: Eigenpairs, errors: Errors, chosen: Array, gain: float
    ) -> Solution:
        """A mesh on which the modes' errors, weighed by their influence, are `gain` times less."""
        gaps = np.abs(pairs.values - self.shift)
        if gaps.min() < 1e-3 * gaps.max():
            offsets = self._sigma + gaps.max() * np.linspace(-0.02, 0.02, 8)
            self.shift = offsets[np.abs(pairs.values[:, None] - offsets).min(axis=0).argmax()]
        # The other eigenvalues need only be known not to belong among the chosen.
        needed = 4 * errors.if_normal / (self._leads(pairs.values, chosen) + 1e-16 * gaps)
        wanted = np.union1d(chosen, np.flatnonzero(needed >= 1))
        values, tree = pairs.values[wanted], pairs.modes[0].tree
        factors = self._rng.uniform(0.5, 1, len(wanted)) * self._rng.choice([-1, 1], len(wanted))
        if self.by_energy:
            worst = (errors.total / self.sizes(pairs.values))[chosen].max()
            allowed = np.where(
                np.isin(wanted, chosen),
                worst / gain * self.sizes(values),
                (errors.if_normal / needed)[wanted],
            )
            return self._refine_by_energy(
                pencil, pairs, wanted, factors / np.sqrt(allowed), worst / gain
            )
        shapes = np.array([pairs.modes[k].values for k in wanted])
        shapes /= np.abs(shapes).max(axis=tuple(range(1, shapes.ndim)), keepdims=True)
        influence = (pencil.influences(errors, pairs, wanted) / self.sizes(values)[:, None]).max(0)
        weights = influence / (influence * pencil.by_leaf(np.abs(shapes)).max(axis=2)).max()
        present = (errors.of_modes * weights).max(axis=1)
        aim = present[chosen].max() / np.sqrt(len(wanted)) / gain
        aim = float(np.clip(aim, _TIGHTEST_TOL, _FIRST_TOL))

        # One source whose solution has all the modes in it, each as large as it needs to be.
        heights = np.minimum(1, needed * aim / (present + 1e-300))
        heights[chosen] = 1
        factors = np.real_if_close(factors * heights[wanted] * (values - self.shift))
        source = pencil.source_for(Solution(tree, np.einsum("k,k...", factors, shapes)))
        inherited = _on_leaves(tree, weights)
        return self.adapt(source, aim, tree, lambda u: inherited(u.tree))

    def _refine_by_energy(
        self, pencil: Pencil, pairs: Eigenpairs, wanted: Array, heights: Array, tol: float
    ) -> Solution:
        """A mesh on which the modes of norm 1, added with these heights, lose an energy of 1."""
        modes, aim = [pairs.modes[k] for k in wanted], min(np.sqrt(tol), _FIRST_TOL)
        heights = heights * (pairs.values[wanted] - self.shift) / [*map(pencil.norm, modes)]
        # With phases, their singular parts seldom cancel at a corner.
        heights = heights * np.exp(1j * np.pi * np.arange(len(modes)) / len(modes))
        mixed = np.einsum("k,k...", heights, [u.values for u in modes])

        def weights(u: Solution) -> Array:
            shares = _SHARING_LEAVES * energy.lost_energies(u, self._problem)
            errors = np.maximum(u._core.leaf_errors() / np.abs(u.values).max(), 1e-300)
            return aim * np.sqrt(shares) / errors  # type: ignore[no-any-return]

        return self.adapt(
            pencil.source_for(Solution(modes[0].tree, mixed)), aim, modes[0].tree, weights
        )


def _normalized(mode: Solution, mixing: float, law: Law, accuracy: Accuracy) -> Solution:
    """Of norm 1, and positive where it is largest. `mixing` is as in `Errors`."""
    peak = mode.values.flat[np.abs(mode.values).argmax()]
    scaled: Solution = mode * (abs(peak) / peak / mode.norm())
    errors = of_check(scaled._field, mode._core.leaf_errors() / mode.norm())
    return scaled._restated(errors + mixing * abs(peak) / mode.norm(), law, accuracy)


def nearest_modes(
    problem: Problem,
    weight: Datum,
    k: int,
    sigma: complex,
    tol: float,
    options: Options,
    report: Callable[[Round], object] | None = None,
) -> tuple[Array, list[Solution]]:
    """As `eigs`, but it does not warn."""
    started = time.perf_counter()
    search = _Search(problem, weight, k, sigma, options)
    history: list[Round] = []
    u, best = search.first_mesh(), None
    # The iteration need be only a little better than the mesh is expected to be.
    iteration_tol = _ITERATION_SHARE * (
        tol if len(u.tree) <= _FEW_LEAVES and not search.by_energy else max(tol, 1e-4)
    )
    while True:
        assert u.solver is not None
        iteration_tol = float(np.clip(iteration_tol, _TIGHTEST_ITERATION, 1e-5))
        guess = u if history and search.by_energy else None
        pencil, pairs, chosen = search.eigenpairs(u.solver, iteration_tol, guess)
        errors = pencil.errors(pairs, search.by_energy)
        values, sizes = pairs.values[chosen], search.sizes(pairs.values[chosen])
        estimate = search.estimate(pairs.values, chosen, errors)
        history.append(
            Round(len(history) + 1, len(u.tree), estimate, time.perf_counter() - started)
        )
        if report is not None:
            report(history[-1])
        if best is None or estimate < best[0]:
            law = law_of(u.solver)._replace(operator=problem.operator)
            best = estimate, values, [pairs.modes[i] for i in chosen], errors.of_mixing[chosen], law
        condition = errors.conditions[chosen].max()
        if estimate <= tol or (cause := _reason_to_stop(history, u, condition)):
            break

        of_mesh = search.estimate(
            pairs.values, chosen, errors._replace(total=errors.total - errors.of_iteration)
        )
        tree, gain = u.tree, float(np.clip(5 * of_mesh / tol, 1, _MOST_GAIN))
        gain = max(1, 3 * of_mesh / tol) if search.by_energy else gain
        magnification = condition * (np.abs(values - search.shift) / sizes).max()
        unsolved = (errors.of_iteration[chosen] / sizes).max()
        if condition <= _ILL_CONDITIONED and unsolved > max(
            tol, of_mesh, 30 * iteration_tol * magnification
        ):
            # More than the iteration was allowed to leave, so it is rounding, as in thin leaves.
            cause = _shortfall(u, condition)
            break
        if condition > _ILL_CONDITIONED:
            search.rebalance(tree, pencil.imbalance(errors, chosen))
            gain = min(gain, _WARY_GAIN)
        u = search.refine(pencil, pairs, errors, chosen, gain)
        if not u.converged and len(u.tree) < 1.2 * len(tree) and gain > 1:
            cause = _shortfall(u, condition)
            break
        expected = tol if u.converged else max(tol, estimate * min(1, u.error_estimate))
        iteration_tol = _ITERATION_SHARE * expected / max(1, magnification)

    estimate, values, modes, mixing, law = best
    accuracy = Accuracy(estimate <= tol, estimate, "", tuple(history))
    if estimate > tol:
        assert cause is not None
        warning = f"eigs reached only {estimate:.2g} of tol = {tol:g}, because {cause.explanation}"
        accuracy = accuracy._replace(warning=warning, shortfall=cause)
    modes = [_normalized(*mode, law, accuracy) for mode in zip(modes, mixing, strict=True)]
    return values if values.imag.any() else values.real, modes


def _shortfall(u: Solution | None, condition: float) -> Shortfall:
    """That of the mesh of `u`, if it has one."""
    cause = STALLED if u is None else u.shortfall or STALLED
    if condition <= _ILL_CONDITIONED**2:
        return cause
    return cause._replace(
        explanation=f"{cause.explanation} The operator is far from normal: an eigenvalue has the "
        f"condition {condition:.1e}, which multiplies every error, that of double precision too."
    )


def _reason_to_stop(history: list[Round], u: Solution, condition: float) -> Shortfall | None:
    """Why another round would gain nothing, after one on the mesh of `u`, if that is so."""
    estimates = [entry.error_estimate for entry in history]
    if not u.converged and len(history) > 1 and estimates[-1] > estimates[-2] / 10:
        return _shortfall(u, condition)
    # While the estimate is above 1 it says nothing of progress.
    stalled = len(history) > 2 and min(estimates[-2:]) > min(estimates[:-2]) / 2
    if len(history) == _MOST_ROUNDS or (stalled and (min(estimates) < 1 or len(history) > 5)):
        return _shortfall(None, condition)
    return None
