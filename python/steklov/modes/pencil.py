"""The eigenpairs of `A u = λ weight u` on one mesh, and their errors.

They are those of `T = (A - shift weight)⁻¹ weight`, whose eigenvalues are `1 / (λ - shift)`. If a
solve for the mode `u` is wrong by `e`, its eigenvalue moves by `∫ℓe / ∫ℓu`, where `ℓ` is the left
mode. The estimator bounds `e` on each leaf. So the bound below holds the eigenvalue's condition,
and counts a tiny leaf at a singularity only for the pollution that it causes.
"""

from typing import Any, NamedTuple

import numpy as np

from ..base.checks import Array
from ..equations import data
from ..equations.data import Datum
from ..questions.polynomials import by_box, over_grids
from ..solving.options import iterates
from ..solving.shifts import correction_of, for_each_component, to_samples
from ..solving.solution import Solution
from ..solving.solver import Solver
from .energy import lost_energies
from .krylov import invariant_subspace

# The left modes are only weights in a bound, so they may be this far from an invariant subspace.
_NEARLY_INVARIANT = 0.02
# A guess at them that overlaps the right modes less than this is not trusted.
_LEAST_OVERLAP = 0.01
# The leaves' errors are calibrated for their largest. Far from a singularity they can be a few
# times too small, and there a sum over the domain has most of its weight.
_MARGIN = 5


class Eigenpairs(NamedTuple):
    """In order of their distance from the shift."""

    values: Array
    modes: list[Solution]


class Errors(NamedTuple):
    """For each of some eigenvalues, in absolute terms."""

    total: Array
    of_iteration: Array
    """The part that comes from rounding and from ending the iteration."""
    if_normal: Array
    """What it would be if the left modes were the right ones."""
    conditions: Array
    of_modes: Array
    """On each leaf, relative to the mode's peak."""
    left: Array
    """The left vectors."""
    of_mixing: Array
    """How much of the other modes each has in it, relative to its peak."""


class Pencil:
    """`T` on samples, scaled so that it is symmetric if the problem is."""

    def __init__(
        self,
        solver: Solver,
        weight: Datum,
        shift: complex,
        balance: Array,
        rng: np.random.Generator,
    ) -> None:
        """`balance` is a further scale for each leaf."""
        self._solver, self._weight, self._shift, self._rng = solver, weight, shift, rng
        self._inverse = solver.as_linear_operator()
        weights = data.sample_on(
            "weight", for_each_component(weight, solver.problem), solver.tree, solver.nodes
        )
        balance = over_grids(balance, solver.problem.domain.dimension)
        self._scale: Array = np.sqrt(solver.areas * np.abs(weights)) * balance
        self._shape_of_values = solver._full_shape(solver.order)
        self._to_source: Array = weights / np.where(weights == 0, 1, self._scale)
        self._signs = (weights / np.where(weights == 0, 1, np.abs(weights))).ravel()
        self._dtype = np.result_type(self._inverse.dtype, weights)
        self._vectors = np.zeros((0, 0))  # of the last eigenpairs, as rows
        self._search = (0, 0.0)  # its count and tolerance

    def _apply(self, vector: Array) -> Array:
        source = self._to_source * vector.reshape(self._scale.shape)
        if iterates(self._solver.problem):  # the operator would iterate down to rounding
            return self._scaled(self._solver.solve(source, check=False).values)
        return self._scaled(self._inverse.matvec(source.ravel()).reshape(self._shape_of_values))

    def _scaled(self, values: Array) -> Array:
        return (self._scale * to_samples(self._solver, values)).ravel()

    def _felt(self, vector: Array) -> Array:
        """What each sample of a source adds to the product of `vector` with its solution."""
        samples = self._scale * vector.reshape(self._scale.shape)
        weights = to_samples(self._solver, samples, transposed=True).ravel()
        return self._inverse.rmatvec(weights.conj()).conj()  # type: ignore[no-any-return]

    def _apply_transposed(self, vector: Array) -> Array:
        return self._to_source.ravel() * self._felt(vector)

    def _draw(self) -> Array:
        noise = self._rng.standard_normal(self._scale.shape)
        return (np.sqrt(self._solver.areas) * noise).ravel().astype(self._dtype)

    def eigenpairs(self, count: int, tol: float, guess: Solution | None = None) -> Eigenpairs:
        """The `count` eigenvalues nearest the shift, iterated to `tol`, and roughly the next.

        A `guess` is nearly a sum of their modes.
        """
        start = None
        if guess is not None:
            values = guess.values
            start = self._scaled(
                values if self._dtype.kind == "c" else values.real + values.imag / 3
            )
        basis = invariant_subspace(self._apply, self._draw, count, tol, start)
        images = np.column_stack([self._apply(column) for column in basis.T])
        reciprocals, mixes = np.linalg.eig(basis.conj().T @ images)
        nearest = np.argsort(-np.abs(reciprocals), kind="stable")[: count + 2]
        values, mixes = self._shift + 1 / reciprocals[nearest], mixes[:, nearest]

        # Rounding splits a multiple eigenvalue, perhaps into a complex pair with nearly parallel
        # modes.
        blur = max(tol, 1e-13) * np.abs(values - self._shift)
        cluster = (np.abs(values[:, None] - values) <= blur).argmax(axis=1)
        real = (np.abs(values.imag) <= blur) & (self._dtype.kind != "c")
        vectors: dict[int, Array] = {}
        for first in np.unique(cluster):
            members = np.flatnonzero(cluster == first)
            block = mixes[:, members]
            block = np.hstack([block.real, block.imag]) if real[first] else block
            orthonormal = np.linalg.svd(block, full_matrices=False)[0]
            vectors.update(zip(members, (basis @ orthonormal).T, strict=False))
        listed = [vectors[k] for k in range(len(values))]
        self._vectors, self._search = np.array(listed), (count, tol)
        values = np.where(real, values.real, values)
        sources = [self._to_source * vector.reshape(self._scale.shape) for vector in listed]
        modes = self._solver.solve_many(sources, check=not callable(self._weight), warn=False)
        if callable(self._weight):  # its samples would not show what they miss
            sources = [
                self.source_for(Solution(u.tree, np.real_if_close(value - self._shift) * u.values))
                for u, value in zip(modes, values, strict=True)
            ]
            modes = self._solver.solve_many(sources, warn=False)
        return Eigenpairs(values, modes)

    def source_for(self, u: Solution) -> Any:
        """`weight u`, as a function."""
        weight, values = data.sampler_of("weight", self._weight), data.sampler_of("u", u)
        return u if self._weight == 1 else data.Batch(lambda p: weight(*p) * values(*p))

    def by_leaf(self, rows: Array) -> Array:
        """`[row, leaf, rest]`, from rows of samples or of values."""
        count, leaves = self._solver.problem.components or 1, len(self._solver.tree)
        return (
            rows.reshape(len(rows), count, leaves, -1).swapaxes(1, 2).reshape(len(rows), leaves, -1)
        )

    def _left_vectors(self) -> Array:
        """Rows that span the left modes of the last eigenpairs."""
        # On the left a symmetric problem has the same modes, and a normal one their conjugates.
        guesses = [self._signs * self._vectors]
        guesses += [self._vectors.conj()] if np.iscomplexobj(self._vectors) else []
        right = np.linalg.qr(self._vectors.T)[0]
        for guess in guesses:
            basis = np.linalg.qr(guess.T)[0]
            # The left modes of other eigenvalues are invariant too, but orthogonal to these.
            if np.linalg.svd(basis.T @ right, compute_uv=False).min() < _LEAST_OVERLAP:
                continue
            images = np.array([self._apply_transposed(vector) for vector in guess])
            outside = images - images @ basis.conj() @ basis.T
            if (_norms(outside) < _NEARLY_INVARIANT * _norms(images))[: self._search[0]].all():
                return basis.T
        return invariant_subspace(self._apply_transposed, self._draw, *self._search).T

    def norm(self, u: Solution) -> float:
        """In L2, with the weight."""
        return float(_norms(self._scaled(u.values)[None])[0])

    def _by_energy(self, u: Solution, distance: float) -> float:
        """What the mesh adds to an eigenvalue. The correction brings in rounding and quadrature."""
        own = self._scaled(u.values)
        drift = np.abs((own.conj() * self._scaled(correction_of(u))).sum())
        lost = lost_energies(u, self._solver.problem).sum()
        return float((lost + _MARGIN * distance * drift) / self.norm(u) ** 2)

    def errors(self, pairs: Eigenpairs, by_energy: bool) -> Errors:
        """Of the eigenpairs that were last found."""
        right, distances = self._vectors, np.abs(pairs.values - self._shift)
        span = right.conj() if by_energy else self._left_vectors()
        left = np.linalg.pinv(span @ right.T, rcond=1e-16) @ span
        left /= np.maximum(np.abs((left * right).sum(axis=1)), 1e-16)[:, None]
        # The modes are `T` of the vectors, and so smaller by the distances.
        scaled_modes = np.array([self._scaled(u.values) for u in pairs.modes])
        residuals = (pairs.values - self._shift)[:, None] * scaled_modes - right
        peaks = distances * [np.abs(u.values).max() for u in pairs.modes]
        relative = np.array([u._core.leaf_errors() / np.abs(u.values).max() for u in pairs.modes])
        leaf_errors = _MARGIN * relative * peaks[:, None]

        def on_leaves(vectors: Array) -> Array:
            weighed = np.abs(vectors).reshape(-1, *self._scale.shape) * self._scale
            return self.by_leaf(weighed).sum(axis=2)  # type: ignore[no-any-return]

        conditions = _norms(left) * _norms(right)
        unsolved = (np.abs(left * residuals).sum(axis=1) + 1e-15 * conditions) * distances
        # Entry (i, j) is how far the error of mode j moves it toward mode i.
        couplings = on_leaves(left) @ leaf_errors.T * distances
        gaps = np.abs(pairs.values[:, None] - pairs.values)
        mutual = couplings * couplings.T
        moved = (mutual / np.maximum(np.maximum(gaps, np.sqrt(mutual)), 1e-300)).sum(axis=1)
        if_normal = (on_leaves(right) * leaf_errors).sum(axis=1) * distances
        if by_energy:
            moved = if_normal = np.array([*map(self._by_energy, pairs.modes, distances)])
        total = moved + unsolved
        # Modes whose eigenvalues cannot be told apart span one space, and may mix freely.
        apart = np.where(gaps > total[:, None] + total, gaps, np.inf)
        pushes = couplings / distances + np.abs(left @ residuals.T)
        mixing = (pushes * (distances * peaks)[:, None] / apart).sum(axis=0) / peaks
        mixing += _MARGIN * _norms(residuals) / _norms(right)
        return Errors(total, unsolved, if_normal, conditions, relative, left, mixing)

    def influences(self, errors: Errors, pairs: Eigenpairs, which: Array) -> Array:
        """For these modes and each leaf, how far a defect there moves the eigenvalue.

        It is the left mode without the factor of the weight, and for a defect relative to the peak
        of the right mode.
        """
        areas = by_box(self._solver.areas).sum(axis=1)
        rows = []
        for k in which:
            felt = self.by_leaf(np.abs(self._felt(errors.left[k]))[None])[0].sum(axis=1)
            size = np.abs(pairs.modes[k].values).max() * abs(pairs.values[k] - self._shift) ** 3
            rows.append(size * felt / areas)
        return np.array(rows)

    def imbalance(self, errors: Errors, which: Array) -> Array:
        """For each leaf, the scale that would make these left and right vectors alike in size."""
        left, right = (
            self.by_leaf(np.abs(rows) / _norms(rows)[:, None]).max(axis=(0, 2)) + 1e-16
            for rows in (errors.left[which], self._vectors[which])
        )
        return np.sqrt(left / right)  # type: ignore[no-any-return]


def _norms(rows: Array) -> Array:
    return np.linalg.norm(rows, axis=1)  # type: ignore[no-any-return]
