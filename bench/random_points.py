"""Seeded random problems with point sources, whose Green's functions are known in closed form.

Points of the plane are complex numbers here, until they go into a `PointCase`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import steklov as sk
from scipy.special import hankel1, kv

from .random_problems import Rng, log_uniform, random_domain

# The tolerance holds beyond this share of the domain's width from each point.
EXCLUDED = 0.01


@dataclass
class Medium:
    """An operator in a domain, with some points to put sources at."""

    label: str
    domain: sk.Domain
    operator: sk.Operator
    green: Callable[..., Any]
    points: list[complex]
    walls: Sequence[sk.Condition] = ()
    """Those that `green` meets. Elsewhere the exact solution is given."""
    symbol: Callable[[float, float], complex] | None = None
    """What the operator multiplies a plane wave by, if that is a number and there are no walls."""
    transfer: complex | None = None
    """If given, `transfer u + ∂u/∂n` is, and `green` takes a direction to differentiate along."""
    floating: bool = False
    floor: float = 0


@dataclass
class PointCase:
    problem: sk.Problem
    exact: Callable[..., Any]
    points: list[Any]
    """The coordinates of each."""
    tol: float
    order: int
    label: str
    floor: float = 0
    first_problem: sk.Problem | None = None
    """If given, the mesh is made for this one, whose points lie a little elsewhere."""
    max_leaves: int | None = None


def _width(domain: sk.Domain) -> float:
    return float(np.ptp(np.reshape(domain.bounds, (-1, 2)), axis=1).max())


def _coordinates(domain: sk.Domain, z: Any) -> tuple[Any, ...]:
    return (np.real(z), np.imag(z))[: domain.dimension]


def _of_coordinates(domain: sk.Domain, f: Callable[[Any], Any]) -> Callable[..., Any]:
    return (lambda x: f(x + 0j)) if domain.dimension == 1 else (lambda x, y: f(x + 1j * y))


def _vector(z: Any) -> Any:
    return np.stack([np.real(z), np.imag(z)], axis=-1)


def _logarithm(z: Any) -> Any:
    return -np.log(np.abs(z)) / (2 * np.pi)


def _inner_points(rng: Rng, domain: sk.Domain) -> list[complex]:
    """Anywhere, on the corners of leaves, in close pairs, and close to the boundary."""
    tree, width = sk.Tree.uniform(domain, 2), _width(domain)
    around = width * np.exp(2j * np.pi * np.arange(8) / 8)
    points: list[complex] = []
    count = rng.choice([1, 1, 1, 2, 2, 4])
    while len(points) < count:
        kind = rng.choice(["any", "corner", "edge", "pair", "boundary"])
        nodes = [-1, 1] if kind == "corner" else [-1 if kind == "edge" else -0.9, rng.random()]
        grid = tree.grid(nodes)
        node = rng.integers(grid[0].size)
        z = complex(*(x.flat[node] for x in grid))
        step = np.exp(2j * np.pi * rng.random()) if domain.dimension == 2 else rng.choice([-1, 1])
        if kind == "pair" and points:
            z = points[-1] + step * width * log_uniform(rng, 1e-3, 0.05)
        if kind == "boundary":
            gap = log_uniform(rng, 1e-4, 0.03) * width
            path = z + step * gap * np.arange(2 * width / gap)
            z = path[max(np.argmin(domain.contains(*_coordinates(domain, path))) - 2, 0)]
        if domain.contains(*_coordinates(domain, z + 1e-5 * around)).all():
            points.append(complex(z))
    return points


def _uniform(rng: Rng) -> Medium:
    """Any operator with constant coefficients, in free space."""
    shape, domain = random_domain(rng, shapes=True)
    width, size = _width(domain), log_uniform(rng, 0.01, 100)
    ratio, angle = (log_uniform(rng, 1, 30), rng.uniform(0, 3)) if rng.random() < 0.4 else (1, 0)
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    a = size * turn @ np.diag([ratio, 1]) @ turn.T
    kind = str(rng.choice(["laplace", "waves", "reaction", "drift"]))
    rate = log_uniform(rng, 1, 40) / width
    c = size * {"waves": -(rate**2), "reaction": rate**2}.get(kind, 0)
    b = size * rate * rng.uniform(-1, 1, 2) * (kind == "drift")
    inverse, scale = np.linalg.inv(a), np.sqrt(np.linalg.det(a))
    decay = c + b @ inverse @ b / 4
    k = np.sqrt(abs(decay))

    def radial(rho: Any, derivative: int) -> Any:
        if kind == "laplace":
            return -1 / (2 * np.pi * rho) if derivative else _logarithm(rho)
        if kind == "waves":
            return 0.25j * (-k) ** derivative * hankel1(derivative, k * rho)
        return (-k) ** derivative * kv(derivative, k * rho) / (2 * np.pi)

    def green(z: Any, z0: complex, along: Any = None) -> Any:
        r = _vector(z - z0)
        rho = np.sqrt(np.sum(r @ inverse * r, axis=-1))
        carried = np.exp(r @ inverse @ b / 2) / scale
        if along is None:
            return carried * radial(rho, 0)
        n = _vector(along) @ inverse
        return carried * (radial(rho, 0) * (n @ b) / 2 + radial(rho, 1) * np.sum(n * r, -1) / rho)

    terms = {"c11": a[0, 0], "c12": a[0, 1], "c22": a[1, 1], "c1": b[0], "c2": b[1], "c": c}
    return Medium(
        f"{kind} in {shape}, anisotropy {ratio:.2g}",
        domain,
        sk.Operator(**terms, divergence_form=bool(rng.integers(2))),
        green,
        _inner_points(rng, domain),
        symbol=lambda *wave: np.dot(wave, a @ wave) + 1j * b @ wave + c,
        transfer=rate * (-1j if kind == "waves" else 2) if rng.random() < 0.35 else None,
    )


def _disk(rng: Rng) -> Medium:
    """By the image point, with a boundary that is held at zero or insulated."""
    domain, insulated = sk.Disk(), bool(rng.integers(2))
    points = _inner_points(rng, domain)
    if insulated:
        points.append(rng.choice([0, 0.6, 1]) * np.exp(2j * np.pi * rng.random()))

    def green(z: Any, z0: complex) -> Any:
        direct, image = _logarithm(z - z0), _logarithm(1 - np.conj(z0) * z)
        return direct + image + (abs(z0) ** 2 - 1) / (4 * np.pi) if insulated else direct - image

    label, wall = ("insulated disk", sk.Neumann(0)) if insulated else ("disk", sk.Dirichlet(0))
    return Medium(label, domain, sk.Operator(), green, points, [wall], floating=insulated)


def _layers(rng: Rng) -> Medium:
    """Two materials that meet at `y = 0`, with a source on the interface or close to it."""
    domain = sk.Rectangle((0, rng.uniform(0.5, 2)), (-rng.uniform(0.2, 1), 0.7), y_breaks=[0])
    lower, upper = 1, log_uniform(rng, 1e-4, 1e4)
    height = rng.choice([-1, 0, 1]) * log_uniform(rng, 1e-6, 0.1)

    def green(z: Any, z0: complex) -> Any:
        own, other = (upper, lower) if z0.imag > 0 else (lower, upper)
        reflected = (own - other) / (own + other) * _logarithm(z - np.conj(z0))
        same_side = (z.imag > 0) == (z0.imag > 0)
        direct = _logarithm(z - z0)
        return np.where(same_side, (direct + reflected) / own, 2 * direct / (own + other))

    points = [complex(rng.uniform(0.1, 0.4), height), *_inner_points(rng, domain)[1:]]
    operator = sk.diffusion(lambda x, y: np.where(y > 0, upper, lower))
    return Medium(f"layers of contrast {upper:.2g}", domain, operator, green, points)


def _varying(rng: Rng) -> Medium:
    """A coefficient that is smooth, or has a narrow bump about a source."""
    shape, domain = random_domain(rng, shapes=True)
    points, width = _inner_points(rng, domain), _width(domain)
    if rng.integers(2):
        k = rng.uniform(0.5, 3) * np.exp(2j * np.pi * rng.random()) / width

        def root(z: Any) -> Any:  # harmonic and positive
            return 1.2 + np.real(np.exp(k * (z - points[0])) / np.exp(1.5 * abs(k) * width))

        def green(z: Any, z0: complex) -> Any:
            return _logarithm(z - z0) / root(z) / root(z0)

        operator = sk.diffusion(lambda x, y: root(x + 1j * y) ** 2)
        return Medium(f"smooth material in {shape}", domain, operator, green, points)

    sigma, height = width * log_uniform(rng, 1e-7, 0.03), log_uniform(rng, 1e-4, 3)
    centre = points[0] + sigma * complex(*rng.uniform(-2, 2, 2))

    def a(x: Any, y: Any) -> Any:
        return 1 + height * np.exp(-(np.abs(x + 1j * y - centre) ** 2) / (2 * sigma**2))

    return Medium(
        f"bump of width {sigma / width:.1g} in {shape}",
        domain,
        sk.Operator(c11=a, c22=a),
        lambda z, z0: _logarithm(z - z0) / a(z0.real, z0.imag),
        points,
    )


def _wedge(rng: Rng) -> Medium:
    """A source at or near the tip of a wedge, which a power maps to a quadrant."""
    quarters = int(rng.integers(1, 4))
    left, right, down, up = np.exp(rng.uniform(-0.7, 0.7, 4))
    parts = [((0, right), (0, up)), ((-left, 0), (0, up)), ((-left, 0), (-down, 0))][:quarters]
    first, last = (int(sign) for sign in rng.choice([-1, 1, 1], 2))  # 1 where no flux passes
    radius = log_uniform(rng, 1e-6 if first == last == 1 else 1e-3, 0.3)
    point = radius * np.exp(0.5j * np.pi * quarters * rng.uniform(0.1, 0.9))
    if first == 1:
        point = [point, radius, 0 if last == 1 else radius][rng.integers(3)]

    def opened(z: Any) -> Any:
        angle = np.mod(np.angle(z) + 0.1, 2 * np.pi) - 0.1
        return np.abs(z) ** (1 / quarters) * np.exp(1j * angle / quarters)

    def green(z: Any, z0: complex) -> Any:
        w, w0 = opened(z), opened(z0)
        images = [(1, w0), (first, w0.conj()), (last, -w0.conj()), (first * last, -w0)]
        return sum(sign * _logarithm(w - image) for sign, image in images)

    def on_first(x: Any, y: Any) -> Any:
        return (y == 0) & (x > 0)

    def on_last(x: Any, y: Any) -> Any:
        return [(x == 0) & (y > 0), (y == 0) & (x < 0), (x == 0) & (y < 0)][quarters - 1]

    walls = [
        (sk.Neumann if sign == 1 else sk.Dirichlet)(0, where=where)
        for sign, where in ((first, on_first), (last, on_last))
    ]
    power = (2 if first == last else 1) / quarters
    return Medium(
        f"wedge of power {power:.2f}, {abs(point):.1g} from the tip",
        sk.Rectangles(parts),
        sk.Operator(),
        green,
        [complex(point)],
        walls,
        # No leaf is under 2**-60 of its cell, which sets the least error at the tip.
        floor=100 * (2**-56 / max(abs(point), 1e-2)) ** power,
    )


def _strip(rng: Rng) -> Medium:
    """A row of sources, of which one lies on the periodic side or close to it."""
    domain = sk.Rectangle((0, 1), (0, rng.uniform(0.3, 2)), periodic="x")
    x = rng.choice([0, 1, log_uniform(rng, 1e-5, 0.1)])
    points = [complex(x, rng.uniform(0.05, 0.25)), *_inner_points(rng, domain)[1:]]
    return Medium(
        "periodic strip",
        domain,
        sk.Operator(),
        lambda z, z0: _logarithm(np.sin(np.pi * (z - z0))),
        points,
    )


def _line(rng: Rng) -> Medium:
    domain = sk.Interval((0, log_uniform(rng, 0.1, 10)))
    a, rate = log_uniform(rng, 0.01, 100), log_uniform(rng, 1, 100) / _width(domain)
    decay = rate * [1, -1j][rng.integers(2)]
    c = (a * decay**2).real
    return Medium(
        "line with waves" if c < 0 else "line",
        domain,
        sk.diffusion(a, reaction=c) if rng.integers(2) else sk.Operator(c11=a, c=c),
        lambda z, z0: np.exp(-decay * np.abs(z - z0)) / (2 * a * decay),
        _inner_points(rng, domain),
        symbol=lambda kx, ky: a * kx**2 + c,
    )


MEDIA = (_uniform, _uniform, _uniform, _disk, _layers, _varying, _wedge, _strip, _line, _varying)


def random_points(seed: int) -> PointCase:
    rng = np.random.default_rng([11, seed])
    medium = MEDIA[seed % len(MEDIA)](rng)
    domain, points, width = medium.domain, medium.points, _width(medium.domain)
    order = int(rng.choice([8, 10, 12, 16, 16, 16, 16, 20]))
    tol = log_uniform(rng, 1e-7 if order < 12 else 1e-10, 1e-4)
    strengths = np.array([rng.choice([-1, 1]) * log_uniform(rng, 0.1, 10) for _ in points])
    if rng.random() < 0.3:
        strengths = strengths * np.exp(2j * np.pi * rng.random(len(points)))
    if medium.floating:
        strengths -= strengths.mean()

    k, symbol = rng.uniform(-10, 10, 2) / width, medium.symbol if rng.random() < 0.4 else None
    typical = abs(medium.green(np.array(points[0] + width / 30), points[0]))
    height = log_uniform(rng, 0.01, 10) * typical if symbol else 0

    def wave(z: Any) -> Any:
        return height * np.exp(1j * (k[0] * z.real + k[1] * z.imag))

    def posed(at: Sequence[complex]) -> tuple[sk.Problem, Callable[..., Any]]:
        pairs = list(zip(strengths, at, strict=True))

        def exact(z: Any) -> Any:
            return sum(q * medium.green(z, z0) for q, z0 in pairs) + np.real(wave(z))

        def robin(x: Any, y: Any, nx: Any, ny: Any) -> Any:
            z = x + 1j * y
            slope = sum(q * medium.green(z, z0, nx + 1j * ny) for q, z0 in pairs)
            return medium.transfer * exact(z) + slope - (k[0] * nx + k[1] * ny) * np.imag(wave(z))

        source: Any = sum(sk.PointSource(_coordinates(domain, z0), q) for q, z0 in pairs)
        if symbol:
            source += _of_coordinates(domain, lambda z: np.real(symbol(*k) * wave(z)))
        boundary = [*medium.walls, sk.Dirichlet(_of_coordinates(domain, exact))]
        if medium.transfer:
            boundary = [sk.Robin(medium.transfer, 1, robin)]
        return sk.Problem(domain, medium.operator, source, boundary), _of_coordinates(domain, exact)

    first, label = None, f"{medium.label}, {len(points)} points{' and a wave' * bool(symbol)}"
    label += ", Robin" * bool(medium.transfer)
    if rng.random() < 0.15:
        shift = width * log_uniform(rng, 1e-5, 0.03) * np.exp(2j * np.pi * rng.random())
        moved = np.array(points) + (shift if domain.dimension == 2 else shift.real)
        if domain.contains(*_coordinates(domain, moved)).all():
            first, label = posed(moved.tolist())[0], f"{label}, moved {abs(shift) / width:.1g}"
    places = [_coordinates(domain, z) for z in points]
    return PointCase(*posed(points), places, tol, order, label, medium.floor, first)


def _directions(dimension: int, count: int = 200) -> Any:
    """Unit vectors, spread evenly, with a row for each axis."""
    steps = np.arange(count)
    if dimension == 3:  # on a spiral that turns by the golden angle
        z, turns = (2 * steps + 1) / count - 1, np.exp(1j * np.pi * (3 - np.sqrt(5)) * steps)
        return np.vstack([np.sqrt(1 - z * z) * _vector(turns).T, z])
    return _vector(np.exp(2j * np.pi * steps / count)).T if dimension == 2 else np.array([[-1, 1]])


def error_beyond(u: sk.Solution, case: PointCase) -> float:
    """The relative error where the tolerance holds: between the nodes, and on that region's rim."""
    domain = case.problem.domain
    radius = EXCLUDED * _width(domain)
    nodes = -np.cos(np.linspace(0, np.pi, 2 * u.order - 1)) * (1 - 1e-13)
    centres = np.array(case.points)[:, :, None]
    rim = np.hstack(centres + radius * (1 + 1e-9) * _directions(domain.dimension))
    rim = rim[:, domain.contains(*rim)]
    at = np.hstack([np.reshape(u.tree.grid(nodes), (domain.dimension, -1)), rim])
    found = np.append(u.on_grid(u.tree, nodes), u(*rim))

    beyond = np.ones(len(found), bool)
    for centre in centres:
        offsets = at - centre
        if getattr(domain, "periodic", None):
            offsets[0] -= np.round(offsets[0])  # the strip's period is 1
        beyond &= np.linalg.norm(offsets, axis=0) >= radius
    truth = case.exact(*at[:, beyond])
    return float(np.abs(found[beyond] - truth).max() / np.abs(truth).max())
