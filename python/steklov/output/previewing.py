"""Whether the picture that is being drawn is a preview: coarser, and unknown to pyplot."""

import contextvars
from collections.abc import Iterator
from contextlib import contextmanager

_is_preview = contextvars.ContextVar("is_preview", default=False)


def is_preview() -> bool:
    return _is_preview.get()


@contextmanager
def previewing() -> Iterator[None]:
    before = _is_preview.set(True)
    try:
        yield
    finally:
        _is_preview.reset(before)
