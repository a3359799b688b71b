"""Matching rows of integers, such as the corners of elements or of their faces."""

import numpy as np

from ..base.checks import Array


def first_alike(rows: Array) -> Array:
    """For each row, the first that equals it."""
    order = np.lexsort(rows.T)
    is_first = np.append(True, np.diff(rows[order], axis=0).any(axis=1))
    first = np.empty(len(order), int)
    first[order] = order[is_first][np.cumsum(is_first) - 1]
    return first


def find_rows(wanted: Array, among: Array) -> Array:
    """The row of `among` that equals each of `wanted`, or -1."""
    first = first_alike(np.concatenate([among, wanted]))[len(among) :]
    return np.where(first < len(among), first, -1)


def partners(rows: Array) -> Array:
    """For each row another that equals it, or -1."""
    first = first_alike(rows)
    later = np.flatnonzero(first != np.arange(len(rows)))
    others = np.full(len(rows), -1)
    others[later], others[first[later]] = first[later], later
    return others


def as_sets(rows: Array, width: int) -> Array:
    """Sorted, and filled up to this width with the last entry."""
    return np.sort(rows, axis=1)[:, np.minimum(np.arange(width), rows.shape[1] - 1)]
