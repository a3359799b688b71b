"""Any equation that is given by its flux and its reaction."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .. import _core
from ..base import checks
from ..base.checks import Array
from ..errors import InvalidProblemError
from ..geometry.domain import Domain
from ..geometry.tree import Tree
from . import data
from .data import Points
from .laws import Form, Structure, law_of, takes_solution
from .systems import System

_MOST_COMPONENTS = 64
_PROBES = 2000  # about so many points show whether it has a part that is there for `u = 0`


def probes_of(domain: Domain, count: int = _PROBES) -> Points:
    """Points all over a domain, off its lines of symmetry."""
    tree = Tree.uniform(domain, 0)
    side = max(2, round((count / len(tree)) ** (1 / domain.dimension)))
    return data.points_on(tree, 2 * (np.arange(side) + 0.43) / side - 1)


class _Posed:
    """An `Equation` on one domain. Rows and columns are those of a state."""

    def __init__(self, equation: "Equation", domain: Domain) -> None:
        self._domain, self._form = domain, Form(domain.dimension, equation.components)
        self._probes = probes_of(domain)
        leading = () if equation.components is None else (equation.components,)
        self._laws = (
            law_of("reaction", equation.reaction, self._form, leading, self._probes),
            law_of("flux", equation.flux, self._form, (*leading, domain.dimension), self._probes),
        )
        self._size = int(np.prod(self._form.state_shape))
        numbers = np.arange(self._size).reshape(self._form.state_shape)
        self._rows = (numbers[:, 0], numbers[:, 1:].ravel())  # of each law's results
        self._structures = [law.structure() for law in self._laws]
        self.why_nonlinear: str | None = None
        for name, law, structure in zip(
            ("reaction", "flux"), self._laws, self._structures, strict=True
        ):
            if structure is None:
                self.why_nonlinear = (
                    f"its {name} is nonlinear, or not written with NumPy as a sum of multiples of u"
                )
            elif law.values(self._probes, self._unit(None, self._probes)).any():
                self.why_nonlinear = (
                    f"its {name} is not zero for u = 0: put that part in the source"
                )

    def _unit(self, argument: int | None, points: Points) -> Array:
        state = np.zeros((self._size, len(points.at[0])))
        state[[] if argument is None else argument] = 1
        return state.reshape(*self._form.state_shape, -1)

    def terms(self, points: Points, state: Array, pressure: None = None) -> Array:
        if np.iscomplexobj(state):  # it is linear, and may have been written for real numbers
            return self.terms(points, state.real) + 1j * self.terms(points, state.imag)
        reaction, flux = (law.values(points, state) for law in self._laws)
        return np.concatenate(
            [reaction[:, None], flux.reshape(len(state), -1, state.shape[-1])], axis=1
        )

    def _term(self, row: int, column: int) -> tuple[int, int, int, int]:
        """As the core names it."""
        (i, test), (j, trial) = (divmod(k, self._form.state_shape[1]) for k in (row, column))
        return i, j, test - 1, trial - 1

    def _coefficient(self, which: int, result: int, column: int) -> data.Batch:
        law = self._laws[which]

        def values(points: Points) -> Array:
            if (rest := law.values(points, self._unit(None, points))).any():
                raise InvalidProblemError(
                    f"the {('reaction', 'flux')[which]} is not zero for u = 0, but only around "
                    f"{checks.place(points.at, rest.any(axis=0).argmax())}: put that part in the "
                    "source"
                )
            row: Array = law.values(points, self._unit(column, points))[result]
            return row

        return data.Batch(values)

    def linear_terms(self, units: Array) -> list[Any]:
        """For each component over its unit."""
        terms = []
        for which, structure in enumerate(self._structures):
            assert isinstance(structure, Structure)
            for result, column in np.argwhere(structure.pattern).tolist():
                term = self._term(self._rows[which][result], column)
                coefficient: Any = self._coefficient(which, result, column)
                if not structure.varies:
                    coefficient = coefficient(*self._probes.taken([0])).item()
                if coefficient != 0:
                    coefficient = data.affine("flux", coefficient, units[term[1]] / units[term[0]])
                    terms.append((*term, data.to_core("flux", coefficient, self._domain)))
        return terms

    def nonlinear_terms(self) -> tuple[list[Any], Callable[..., list[Array]]]:
        """Those that may not be zero, and the law that gives them."""
        pattern = np.eye(self._size, dtype=bool)  # continuation adds to these
        for rows, structure in zip(self._rows, self._structures, strict=True):
            pattern[rows] |= True if structure is None else structure.pattern
        regions = self._domain.regions

        def law(
            at: list[Array], _: object, tags: Array | None, rows: Array, differentiate: bool
        ) -> list[Array]:
            points = Points(at, (), None if tags is None else data.Regional(regions, tags))
            state = rows.reshape(*self._form.state_shape, -1)
            results = list(self.terms(points, state).reshape(rows.shape))
            if differentiate:
                matrix = np.empty((self._size, *rows.shape))
                for own, part in zip(self._rows, self._laws, strict=True):
                    matrix[own] = part.derivatives(points, state)
                results += list(matrix[pattern])
            return results

        return [(*self._term(*place), None) for place in np.argwhere(pattern).tolist()], law


def _parts(given: Any) -> list[Any]:
    if not isinstance(given, Mapping | list | tuple):
        return [given]
    return [
        part
        for own in (given.values() if isinstance(given, Mapping) else given)
        for part in _parts(own)
    ]


class Equation(System):
    """`-∇·flux + reaction = source`, linear or not, in any number of components.

    After the coordinates, `flux` and `reaction` may take `u` and `du`. `flux` is shaped like `du`,
    and `reaction` like `u`. `du[j]` is the derivative along axis `j`. With `components`, `u[i]` is
    a component and `du[i][j]` its derivative, and each meets `tol` against its own size.

    Write them with NumPy, for one point or with a last axis of points. Their derivatives are taken
    automatically.
    """

    flux: Any
    reaction: Any
    components: int | None
    _units: Array | None = None
    """If it is linear, it may be for each component over one of these."""

    def __init__(self, flux: Any, reaction: Any = 0, components: int | None = None) -> None:
        if (
            components is not None
            and not 1
            <= (components := checks.integer("components", components))
            <= _MOST_COMPONENTS
        ):
            raise InvalidProblemError(
                f"components must be from 1 to {_MOST_COMPONENTS}, not {components}"
            )
        if not all(map(takes_solution, flux.values() if isinstance(flux, Mapping) else [flux])):
            raise InvalidProblemError(
                f"flux must be a function that takes du, such as lambda x, y, du: du, "
                f"not {checks.describe(flux)}"
            )
        for part in _parts(reaction):
            if not callable(part):
                checks.numeric("reaction", part)
        self._set(flux=flux, reaction=reaction, components=components)

    def _components(self, domain: Domain) -> int | None:
        return self.components

    def _data(self) -> list[Any]:
        return _parts(self.reaction)

    def _check_for(self, domain: Domain) -> None:
        _Posed(self, domain)

    def _why_nonlinear(self, domain: Domain) -> str | None:
        return _Posed(self, domain).why_nonlinear

    def _terms(self, domain: Domain) -> Callable[[Points, Array, Any], Array]:
        terms, units = _Posed(self, domain).terms, self._units
        if units is None:
            return terms
        return lambda points, state, _: (
            terms(points, units[:, None, None] * state) / units[:, None, None]
        )

    def _in_units(self, units: Array) -> "Equation":
        scaled = Equation(self.flux, self.reaction, self.components)
        scaled._set(_units=units)
        return scaled

    def _to_core(self, domain: Domain) -> _core.Operator:
        posed, count = _Posed(self, domain), self.components or 1
        units = np.ones(count) if self._units is None else self._units
        terms, law = (
            posed.nonlinear_terms() if posed.why_nonlinear else (posed.linear_terms(units), None)
        )
        return _core.Operator.general(
            count, terms, law, self._core_shift(domain), self._has_one_size
        )

    def __repr__(self) -> str:
        count = "" if self.components is None else f", components={self.components}"
        return f"Equation({data.show(self.flux)}, {data.show(self.reaction)}{count})"
