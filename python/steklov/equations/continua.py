"""Solids and fluids."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from ..base import checks
from ..base.checks import Array
from ..errors import InvalidProblemError
from ..geometry.domain import Domain
from . import data
from .data import Datum, Points
from .systems import FLUID, SOLID, System

_PLANES = ("stress", "strain")


class Material(NamedTuple):
    """The stress `shear (∇u + ∇uᵀ) + (lame ∇·u - p) I`, where `p` may be left out."""

    shear: Datum
    lame: Datum
    is_plate: bool = False
    """If so, there is no stress across the plane."""

    @property
    def moduli(self) -> dict[str, Datum]:
        return {"shear": self.shear, "lame": self.lame}

    def stress(self, points: Points, du: Array, pressure: Array | None) -> Array:
        """`du` is `[component, axis, point]`, and so is the result."""
        shear, lame = (data.sample(*named, points) for named in self.moduli.items())
        normal = lame * np.trace(du) - (0 if pressure is None else pressure)
        stress: Array = shear * (du + du.swapaxes(0, 1)) + np.eye(len(du))[..., None] * normal
        return stress

    def stress_in_space(self, points: Points, du: Array, pressure: Array | None) -> Array:
        """Likewise with three axes, in any dimension."""
        missing = (0, 3 - len(du))
        if self.is_plate:
            return np.pad(self.stress(points, du, pressure), (missing, missing, (0, 0)))
        return self.stress(points, np.pad(du, (missing, missing, (0, 0))), pressure)


class Continuum(System):
    def _material(self, has_pressure: bool) -> Material:
        raise NotImplementedError

    def _terms(self, domain: Domain) -> Callable[[Points, Array, Any], Array]:
        """They leave out a fluid's inertia, which is no part of its flux."""

        def terms(points: Points, state: Array, pressure: Array | None) -> Array:
            stress = self._material(pressure is not None).stress(points, state[:, 1:], pressure)
            return np.concatenate([np.zeros_like(stress[:, :1]), stress], axis=1)

        return terms

    def _check_for(self, domain: Domain) -> None:
        for name, datum in self._named().items():
            data.check_for(name, datum, domain)
        if domain.dimension == 1:
            raise InvalidProblemError(
                f"{self._name} needs two or three dimensions: on a line, use diffusion"
            )

    def _named(self) -> dict[str, Datum]:
        raise NotImplementedError

    def _data(self) -> list[Any]:
        return [*self._named().values()]

    @property
    def _name(self) -> str:
        raise NotImplementedError


def _within(name: str, given: object, allowed: Callable[[float], bool], words: str) -> Datum:
    """Numbers are checked here, and functions by the core, where it samples them."""
    datum = data.validated(name, given)
    for part in data.ingredients(datum):
        if not callable(part) and not allowed(part.real):
            raise InvalidProblemError(f"{name} must be {words}, not {part}")
    return datum


class Elasticity(Continuum):
    """What `elasticity` returns."""

    young: Datum
    poisson: Datum
    plane: str | None
    _kind, _name = SOLID, "elasticity"

    def __init__(self, young: Datum, poisson: Datum, plane: str | None = None) -> None:
        checks.choice("plane", plane, (*_PLANES, None))
        self._set(
            young=_within("young", young, lambda value: value > 0, "positive"),
            poisson=_within(
                "poisson",
                poisson,
                lambda ratio: -1 < ratio < 0.5 or (ratio == 0.5 and plane == "stress"),
                "above -1 and below 0.5",
            ),
            plane=plane,
        )

    def _named(self) -> dict[str, Datum]:
        return {"young": self.young, "poisson": self.poisson}

    def _check_for(self, domain: Domain) -> None:
        super()._check_for(domain)
        if domain.dimension == 2 and self.plane is None:
            raise InvalidProblemError(
                'in 2D, elasticity needs plane="stress", for a thin plate, or plane="strain"'
            )
        if domain.dimension == 3 and self.plane is not None:
            raise InvalidProblemError("plane is for 2D, and this domain is a solid")

    def _to_core(self, domain: Domain) -> _core.Operator:
        young, poisson = (data.to_core(*named, domain) for named in self._named().items())
        plane = None if self.plane is None else _PLANES.index(self.plane)
        return _core.Operator.solid(young, poisson, plane, self._core_shift(domain))

    def _material(self, has_pressure: bool) -> Material:
        """As in `cpp/src/equations/continua.cpp`."""

        def modulus(of_ratio: Callable[[Any], Any]) -> Datum:
            young, ratio = self.young, self.poisson
            if not (callable(young) or callable(ratio)):
                return young * of_ratio(ratio)  # type: ignore[no-any-return]
            return data.Batch(
                lambda p: (
                    data.sample("young", young, p) * of_ratio(data.sample("poisson", ratio, p))
                )
            )

        def lame(ratio: Any) -> Any:
            if has_pressure:
                return -1 / (3 + 3 * ratio)
            return ratio / (1 + ratio) / (1 - (1 if self.plane == "stress" else 2) * ratio)

        return Material(
            modulus(lambda ratio: 0.5 / (1 + ratio)), modulus(lame), self.plane == "stress"
        )

    def __repr__(self) -> str:
        plane = "" if self.plane is None else f", plane={self.plane!r}"
        return f"elasticity({data.show(self.young)}, {data.show(self.poisson)}{plane})"


class Flow(Continuum):
    """What `stokes` and `navier_stokes` return."""

    viscosity: Datum
    has_inertia: bool
    _kind = FLUID

    def __init__(self, viscosity: Datum, has_inertia: bool) -> None:
        checked = _within("viscosity", viscosity, lambda value: value > 0, "positive")
        self._set(viscosity=checked, has_inertia=has_inertia)

    @property
    def _name(self) -> str:
        return "navier_stokes" if self.has_inertia else "stokes"

    def _named(self) -> dict[str, Datum]:
        return {"viscosity": self.viscosity}

    def _why_nonlinear(self, domain: Domain) -> str | None:
        return "navier_stokes is nonlinear" if self.has_inertia else None

    def _to_core(self, domain: Domain) -> _core.Operator:
        viscosity = data.to_core("viscosity", self.viscosity, domain)
        return _core.Operator.fluid(viscosity, self.has_inertia, self._core_shift(domain))

    def _material(self, has_pressure: bool) -> Material:
        return Material(self.viscosity, 0)

    def __repr__(self) -> str:
        return f"{self._name}({data.show(self.viscosity)})"


def elasticity(young: Datum, poisson: Datum, plane: str | None = None) -> Elasticity:
    """`-∇·σ`, for the displacement of an isotropic solid. The source is the force on a volume.

    Args:
        young: Young's modulus, a datum.
        poisson: Poisson's ratio, a datum. Nothing locks as it nears 1/2.
        plane: in 2D, `"stress"` for a thin plate, or `"strain"` for a section of a long body.
    """
    return Elasticity(young, poisson, plane)


def stokes(viscosity: Datum = 1) -> Flow:
    """`-∇·σ` with `σ = viscosity (∇u + ∇uᵀ) - p I`, for a velocity with `∇·u = 0`.

    This is creeping flow. `viscosity` is a datum, and the solution has a `pressure`.
    """
    return Flow(viscosity, has_inertia=False)


def navier_stokes(viscosity: Datum) -> Flow:
    """As `stokes`, plus `u·∇u`: steady flow of density 1.

    `viscosity` is a datum. For unit speed and length it is 1 over the Reynolds number.
    """
    return Flow(viscosity, has_inertia=True)
