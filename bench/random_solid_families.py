"""Small seeded problems in three dimensions for `eigs`, `evolve` and point sources."""

from functools import partial
from typing import Any

import numpy as np
import steklov as sk
from scipy.special import jn_zeros, jnp_zeros, spherical_jn
from scipy.stats import special_ortho_group
from steklov.base.checks import AXES

from .jets import dot
from .random_evolutions import Evolution, forced_modes, random_signal, with_request
from .random_points import PointCase
from .random_problems import Rng, log_uniform
from .random_solids import MAX_LEAVES, order_and_tol, random_point, solid_domain
from .random_spectra import Spectrum, roots, with_arguments

_COUNT = 12  # of modes along an axis; no case reaches beyond its twentieth eigenvalue


def _along_axis(ends: str, length: float, drift: float = 0) -> Any:
    """The eigenvalues of `-u'' + drift u'`. Free ends take no drift."""
    n = np.arange(_COUNT)
    if ends == "periodic":
        k = 2 * np.pi * (n - _COUNT // 2) / length
        return k * k + 1j * drift * k
    return (np.pi * (n + (ends == "held")) / length) ** 2 + drift**2 / 4


def box_spectrum(rng: Rng) -> Spectrum:
    """Each axis is held, free or periodic. A cube, or nearly one, has clusters."""
    spread = rng.choice([0, log_uniform(rng, 1e-9, 1e-2), 0.5])
    lengths = np.exp(spread * rng.uniform(-1, 1, 3))
    ends = rng.choice(["held", "free", "periodic"], 3, p=[0.6, 0.2, 0.2])
    drift = rng.uniform(-4, 4, 3) * (ends != "free") * (rng.random() < 0.3)
    a = log_uniform(rng, 0.1, 10) * (np.exp(1j * rng.uniform(-1, 1)) if rng.random() < 0.2 else 1)
    periodic = "".join(np.compress(ends == "periodic", AXES)) or None
    domain = sk.Box(*((0, length) for length in lengths), periodic=periodic)
    free = [sk.Neumann(0, (f"{x}min", f"{x}max")) for x in np.compress(ends == "free", AXES)]
    problem = sk.Problem(domain, sk.diffusion(a, tuple(a * drift)), 0, [*free, sk.Dirichlet(0)])
    values = a * sum(np.ix_(*map(_along_axis, ends, lengths, drift))).ravel()
    unit, condition = abs(a) / lengths.max() ** 2, np.exp(np.abs(drift) @ lengths / 2)
    return Spectrum(f"box {'+'.join(ends)}", problem, values, unit, condition=condition)


def ball_spectrum(rng: Rng) -> Spectrum:
    radius, is_free = log_uniform(rng, 0.1, 10), bool(rng.integers(2))
    values = [0.0] * is_free
    for n in range(_COUNT):
        k = roots(partial(spherical_jn, n, derivative=is_free), np.linspace(1, 20, 100))
        values += [*(k / radius) ** 2] * (2 * n + 1)
    problem = sk.Problem(sk.Ball(radius), boundary=(sk.Neumann if is_free else sk.Dirichlet)(0))
    return Spectrum("free ball" if is_free else "ball", problem, np.array(values), 0.25 / radius**2)


def cylinder_spectrum(rng: Rng) -> Spectrum:
    height, (wall, ends) = log_uniform(rng, 0.5, 3), rng.choice(["held", "free"], 2)
    zeros = jnp_zeros if wall == "free" else jn_zeros
    disk = [zeros(abs(n), _COUNT) ** 2 for n in range(-_COUNT, _COUNT + 1)]
    values = np.add.outer(np.append(disk, [0] * int(wall == "free")), _along_axis(ends, height))
    kinds = {"held": sk.Dirichlet, "free": sk.Neumann}
    boundary = [kinds[ends](0, ("zmin", "zmax")), kinds[wall](0)]
    problem = sk.Problem(sk.extrude(sk.Disk(), (0, height)), boundary=boundary)
    label = f"cylinder, {wall} wall, {ends} ends"
    return Spectrum(label, problem, values.ravel(), 1 / max(2, height) ** 2)


def random_solid_spectrum(seed: int) -> tuple[Spectrum, dict[str, Any]]:
    rng = np.random.default_rng([15, seed])
    case, options = with_arguments(
        rng, (box_spectrum, ball_spectrum, cylinder_spectrum)[seed % 3](rng)
    )
    order, tol = order_and_tol(rng, least=1e-6)
    return case, options | {"order": order, "tol": tol, "max_leaves": MAX_LEAVES}


def heated_ball(rng: Rng) -> Evolution:
    """It starts in its first mode, and a switched source drives its second."""
    end = log_uniform(rng, 0.02, 0.5)
    label, signal = random_signal(rng, end)

    def mode(n: int, *point: Any) -> Any:
        return np.sinc(n * np.sqrt(dot(point, point)))

    def exact(x: Any, y: Any, z: Any, t: float) -> Any:
        driven = signal.response(4 * np.pi**2, t) / end
        return np.exp(-(np.pi**2) * t) * mode(1, x, y, z) + driven * mode(2, x, y, z)

    problem = sk.Problem(sk.Ball(), source=lambda x, y, z, t: signal(t) / end * mode(2, x, y, z))
    return Evolution(f"ball {label}", problem, lambda x, y, z: mode(1, x, y, z), exact, end)


def spreading_cloud(rng: Rng) -> Evolution:
    """A Gaussian in a steady flow, with its values given on the boundary."""
    shape = str(rng.choice(["box", "boxes", "blocks"]))
    domain = solid_domain(rng, shape)
    size, start = np.ptp(domain.bounds, axis=1).max(), random_point(rng, domain)
    a, width = size**2 * log_uniform(rng, 0.01, 0.1), size * rng.uniform(0.12, 0.3)
    velocity = size * rng.uniform(-0.3, 0.3, 3)

    def exact(x: Any, y: Any, z: Any, t: float) -> Any:
        offsets = [q - q0 for q, q0 in zip((x, y, z), start + velocity * t, strict=True)]
        variance = width**2 + 2 * a * t
        return np.exp(dot(offsets, offsets) / (-2 * variance)) / variance**1.5

    problem = sk.Problem(domain, sk.diffusion(a, tuple(velocity)), 0, sk.Dirichlet(exact))
    initial, end = lambda x, y, z: exact(x, y, z, 0), rng.uniform(0.1, 0.5)
    return Evolution(f"cloud in {shape}", problem, initial, exact, end)


def random_solid_evolution(seed: int) -> tuple[Evolution, Any, float]:
    rng = np.random.default_rng([16, seed])
    families = (heated_ball, spreading_cloud, *[partial(forced_modes, dimension=3)] * 3)
    case, times, _ = with_request(rng, families[seed % len(families)](rng))
    order, tol = order_and_tol(rng, least=1e-4)
    case.options |= {"order": order, "max_leaves": MAX_LEAVES}
    return case, times, tol


def _free_space(rng: Rng, size: float) -> tuple[str, sk.Operator, Any]:
    """Any operator with constant coefficients, and its Green's function of the offset."""
    kind = str(rng.choice(["laplace", "waves", "reaction", "drift"]))
    turn, stretch = special_ortho_group.rvs(3, random_state=rng), rng.uniform(1, 3, 3)
    scale, rate = log_uniform(rng, 0.01, 100), log_uniform(rng, 1, 10) / size
    a = scale * (turn * stretch @ turn.T if rng.random() < 0.4 else np.eye(3))
    c = scale * {"waves": -(rate**2), "reaction": rate**2}.get(kind, 0)
    b = scale * rate * rng.uniform(-1, 1, 3) * (kind == "drift")
    inverse, volume = np.linalg.inv(a), np.sqrt(np.linalg.det(a))
    decay = np.emath.sqrt(c + b @ inverse @ b / 4)

    def green(r: Any) -> Any:
        rho = np.sqrt(dot(r, [dot(row, r) for row in inverse]))
        return np.exp(dot(inverse @ b / 2, r) - decay * rho) / (4 * np.pi * volume * rho)

    return kind, sk.diffusion(a, tuple(b), c), green


def random_solid_points(seed: int) -> PointCase:
    """In free space, or by an image in an insulated floor, on which the point may lie."""
    rng = np.random.default_rng([17, seed])
    shape = ("box", "box with breaks", "boxes", "ball", "extruded", "floor")[seed % 6]
    has_floor = shape == "floor"
    domain = solid_domain(rng, "box" if has_floor else shape)
    kind, operator, green = _free_space(rng, np.ptp(domain.bounds, axis=1).max())
    # Some lie on the faces, edges and corners of leaves.
    nodes = [-0.5, 0, 0.3] if rng.random() < 0.4 else None
    points = [random_point(rng, domain, nodes) for _ in range(rng.choice([1, 1, 2]))]
    strengths = [rng.choice([-1, 1]) * log_uniform(rng, 0.1, 10) for _ in points]
    poles, walls = list(zip(strengths, points, strict=True)), []
    if has_floor:
        kind, operator, floor = "laplace", sk.Operator(), domain.bounds[2, 0]
        points[0][2] = floor + (points[0][2] - floor) * rng.choice([0, 0.01, 1])
        poles += [(q, (x, y, 2 * floor - z)) for q, (x, y, z) in poles]
        walls, green = [sk.Neumann(0, "zmin")], lambda r: 1 / (4 * np.pi * np.sqrt(dot(r, r)))

    def exact(x: Any, y: Any, z: Any) -> Any:
        return sum(q * green([x - x0, y - y0, z - z0]) for q, (x0, y0, z0) in poles)

    source = sum(map(sk.PointSource, map(tuple, points), strengths))
    problem = sk.Problem(domain, operator, source, [*walls, sk.Dirichlet(exact)])
    order, tol = order_and_tol(rng, least=1e-5)
    label = f"{kind} in {shape}, {len(points)} points"
    return PointCase(problem, exact, points, tol, order, label, max_leaves=3 * MAX_LEAVES)
