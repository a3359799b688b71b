"""The field of one incident wave, near the medium and far from it."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..base import checks
from ..errors import InvalidProblemError
from ..output import notebook, pictures
from ..solving.accuracy import Shortfall
from ..solving.solution import Solution
from .series import Circle, Terms

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The shares of the tolerance for the terms that the series drops, and for what the layer reflects.
_SERIES_SHARE, LAYER_SHARE = 0.02, math.exp(-5)
_VIEW = 2  # half the width of a picture, in radii of the circle around the medium
_PIXELS_A_WAVE, _FEWEST_PIXELS, _MOST_PIXELS = 12, 300, 1000  # along its longer side


def plane_wave(omega: float, angle: float, x: Any, y: Any) -> Any:
    return np.exp(1j * omega * (math.cos(angle) * x + math.sin(angle) * y))


class Wave:
    """The field of one incident plane wave, from `Scatterer.plane_wave`.

    Call it, anywhere in the plane, for the total field. In a notebook it shows itself as a picture.
    """

    shortfall: Shortfall | None = None
    """Why and where the tolerance was missed, if it was."""

    def __init__(
        self, field: Solution, omega: float, angle: float, tol: float, circle: tuple[complex, float]
    ) -> None:
        """`circle` is the centre and the radius of one around the medium."""
        self.angle = angle
        """The direction in which the incident wave travels, in radians from x."""
        self.omega = omega
        """The wavenumber in free space."""
        # The total field reaches at least 1, and at least half of the scattered one.
        of_mesh = field.error_estimate * min(2.0, float(np.abs(field.values).max()))
        self.error_estimate = of_mesh + (_SERIES_SHARE + LAYER_SHARE) * tol
        """Relative to the largest total field."""
        self.converged = self.error_estimate <= tol
        """Whether that is within the scatterer's `tol`."""
        self.solution = field
        """The scattered field on the mesh. Its outer cells are the absorbing layer."""
        self._center, self._radius = circle

        ring = self._circle.points()
        series, count = np.fft.fft(field(*ring), norm="forward"), len(ring[0])
        # Orders n and -n side by side.
        pairs = np.column_stack([series[: count // 2], np.append(0, series[: count // 2 : -1])])
        rest = np.sqrt(np.cumsum(np.abs(pairs[::-1]).max(axis=1) ** 2))[::-1]
        self._series = pairs[: max(1, np.count_nonzero(rest > _SERIES_SHARE * tol))]

    @property
    def _circle(self) -> Circle:
        return Circle(self.omega, self._center, self._radius)

    def incident(self, x: ArrayLike, y: ArrayLike) -> Any:
        """The plane wave alone, at points."""
        return plane_wave(self.omega, self.angle, *checks.points(2, x, y, of="a wave"))

    def scattered(self, x: ArrayLike, y: ArrayLike, outside: str = "raise") -> Any:
        """The total field less the incident wave. `outside="nan"` allows points in the obstacle."""
        xs, ys = checks.points(2, x, y, of="a wave")
        near = self._circle.holds(xs, ys)
        result = np.empty(xs.shape, complex)
        result[near] = self.solution(xs[near], ys[near], outside="nan")
        if not checks.choice("outside", outside, ("raise", "nan")):
            for k in np.flatnonzero(near & np.isnan(result))[:1]:
                raise InvalidProblemError(
                    f"the point {checks.place((xs, ys), k)} is in the obstacle: "
                    'outside="nan" allows that'
                )
        if not near.all():
            result[~near] = self._sum(self._circle.terms_at(xs[~near], ys[~near]))
        return result[()]

    def __call__(self, x: ArrayLike, y: ArrayLike, outside: str = "raise") -> Any:
        """The total field at points. `outside="nan"` gives NaN, not an error, in the obstacle."""
        return self.incident(x, y) + self.scattered(x, y, outside)

    def far_field(self, angles: ArrayLike) -> Any:
        """`F` at `angles`: far away, the scattered field is `F exp(i omega r) / sqrt(r)`."""
        return self._sum(self._circle.terms_far_away(checks.reals("angles", angles)))

    def _sum(self, terms: Terms) -> Any:
        pairs = zip(self._series, terms, strict=False)
        return sum(ahead * forward + behind * back for (ahead, behind), (forward, back) in pairs)

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        part: str = "real",
        bounds: ArrayLike | None = None,
        **style: Any,
    ) -> "Axes":
        """Draw the total field in and around the medium. An obstacle is left blank.

        Args:
            ax: the Matplotlib axes to draw in, which are returned; by default new ones.
            part: `"real"`, `"imag"`, or `"abs"` for the modulus.
            bounds: the view, `((x0, x1), (y0, y1))`; by default twice as wide as the medium.
            style: `colorbar=False`, and what Matplotlib's `imshow` takes.
        """
        pictures.require()
        if bounds is None:
            reach = _VIEW * self._radius
            bounds = np.add.outer([self._center.real, self._center.imag], [-reach, reach])
        view = checks.reals("bounds", bounds)
        if view.shape != (2, 2) or not np.isfinite(view).all() or (np.diff(view) <= 0).any():
            raise InvalidProblemError(
                f"bounds must be ((x0, x1), (y0, y1)), each ascending, not {view.tolist()}"
            )
        widths = np.ptp(view, axis=1)
        waves = self.omega * widths.max() / (2 * np.pi)
        longest = np.clip(_PIXELS_A_WAVE * waves, _FEWEST_PIXELS, _MOST_PIXELS)
        x, y = (
            low + width * (np.arange(count) + 0.5) / count
            for low, width, count in zip(
                view[:, 0], widths, np.ceil(longest * widths / widths.max()), strict=True
            )
        )
        return pictures.draw_image(ax, view, self(x[:, None], y, outside="nan"), part, **style)

    def _repr_png_(self) -> bytes | None:
        """For IPython."""
        return notebook.png(self.plot, len(self.solution.tree), repr(self))

    def __repr__(self) -> str:
        estimate = f"error estimate {self.error_estimate:.1e}"
        return f"<Wave: omega={self.omega:g}, angle={self.angle:g}, {estimate}>"
