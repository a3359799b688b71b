"""The picture with which an object shows itself in a notebook."""

import io
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from . import pictures
from .previewing import previewing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Of leaves, cells or edges. Nobody asked for the picture, so it must not keep them waiting.
MOST_PARTS = 20_000
_DOTS_AN_INCH = 90


def png(draw: Callable[[], "Axes"], parts: int, caption: str = "") -> bytes | None:
    """What `draw` makes; or None, for which IPython shows text, if that is too dear or impossible.

    A notebook hides the text when there is a picture, so `caption` goes below it.
    """
    if parts > MOST_PARTS:
        return None
    try:
        pictures.require()
    except ImportError:
        return None
    with previewing():
        figure: Any = draw().figure
    if caption:
        figure.text(0.5, 0, caption.strip("<>"), ha="center", va="top", parse_math=False, size=9)
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=_DOTS_AN_INCH, bbox_inches="tight")
    return file.getvalue()
