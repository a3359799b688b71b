"""Benchmarks of a solid and a flow, with the time to mesh them."""

from typing import Any

import numpy as np
import steklov as sk

from .measure import Record, seconds

# A quarter of Kirsch's plate, which is pulled along x by a stress of 1 and has a hole of radius 1.
PLATE, POISSON = 4, 0.3
# Schäfer and Turek's case 2D-1. The values are Nabh's (1998).
CHANNEL, CYLINDER, VISCOSITY = (2.2, 0.41), (0.05, (0.2, 0.2)), 1e-3
DRAG, LIFT, PRESSURE_DROP = 5.57953523384, 0.010618948146, 0.11752016697


def kirsch_stress(x: Any, y: Any) -> tuple[Any, Any, Any]:
    """`σxx`, `σyy` and `σxy`. It is rational, so that a peer's symbols can go through it."""
    inverse = 1 / (x * x + y * y)
    cos2, sin2 = (x * x - y * y) * inverse, 2 * x * y * inverse
    cos4, sin4 = cos2 * cos2 - sin2 * sin2, 2 * sin2 * cos2
    return (
        1 - (1.5 * cos2 + cos4 - 1.5 * cos4 * inverse) * inverse,
        -(0.5 * cos2 - cos4 + 1.5 * cos4 * inverse) * inverse,
        -(0.5 * sin2 + sin4 - 1.5 * sin4 * inverse) * inverse,
    )


def kirsch_traction(x: Any, y: Any, nx: Any, ny: Any) -> tuple[Any, Any]:
    xx, yy, xy = kirsch_stress(x, y)
    return xx * nx + xy * ny, xy * nx + yy * ny


def kirsch_displacement(x: Any, y: Any) -> Any:
    """In plane stress, for a Young's modulus of 1."""
    z, kappa = x + 1j * y, (3 - POISSON) / (1 + POISSON)
    potential, slope = z / 4 + 0.5 / z, 0.25 - 0.5 / z**2
    second = -(z + 1 / z - 1 / z**3) / 2
    moved = (1 + POISSON) * (kappa * potential - z * slope.conjugate() - second.conjugate())
    return np.array([moved.real, moved.imag])


def kirsch_problem() -> sk.Problem:
    plate = sk.Rectangle((0, PLATE), (0, PLATE)) - sk.Disk(1).named("hole")
    boundary = [sk.Slip(("left", "bottom")), sk.Flux(0, where="hole"), sk.Flux(kirsch_traction)]
    return sk.Problem(plate, sk.elasticity(1, POISSON, "stress"), boundary=boundary)


def kirsch_error(displacement: Any) -> float:
    """The largest, over the largest displacement, on a polar grid that reaches the edges."""
    turn, out = np.meshgrid(
        np.linspace(1e-9, np.pi / 2 - 1e-9, 181), np.linspace(1e-7, 1 - 1e-9, 120)
    )
    radius = (PLATE / np.maximum(np.cos(turn), np.sin(turn))) ** out
    x, y = (radius * np.cos(turn)).ravel(), (radius * np.sin(turn)).ravel()
    exact = kirsch_displacement(x, y)
    return float(np.abs(displacement(x, y) - exact).max() / np.abs(exact).max())


def inflow(x: Any, y: Any) -> tuple[Any, float]:
    return 1.2 * y * (CHANNEL[1] - y) / CHANNEL[1] ** 2, 0


def cylinder_problem() -> sk.Problem:
    channel = sk.Rectangle((0, CHANNEL[0]), (0, CHANNEL[1])) - sk.Disk(*CYLINDER).named("cylinder")
    boundary = [sk.Dirichlet(inflow, "left"), sk.Outflow("right"), sk.Dirichlet(0)]
    return sk.Problem(channel, sk.navier_stokes(VISCOSITY), boundary=boundary)


def kirsch(tol: float, repeats: int) -> Record:
    def work() -> sk.Solution:
        return sk.solve(kirsch_problem(), tol, progress=False)

    u = work()
    return {"seconds": seconds(work, repeats), "error": kirsch_error(u), "leaves": len(u.tree)}


def cylinder(tol: float, repeats: int) -> Record:
    """`tol` is for the drag. The velocity gets its root, since the drag's error is a square."""

    def work() -> tuple[float, int]:
        u = sk.solve(cylinder_problem(), np.sqrt(tol), progress=False)
        return -500 * u.flux("cylinder")[0], len(u.tree)

    drag, leaves = work()
    return {"seconds": seconds(work, repeats), "error": abs(drag / DRAG - 1), "leaves": leaves}
