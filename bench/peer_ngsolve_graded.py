"""NGSolve on meshes that were graded by hand, for the boundary layer and the re-entrant corner.

Each returns a check of its result, for the search in `peer_ngsolve_shapes`.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .peer_ngsolve import forms_of, geometry_of, solve_on
from .peer_ngsolve_continua import Check


def _solved(name: str, mesh: Any, order: int) -> Check:
    import ngsolve as ng

    forms = forms_of(name, mesh, order)
    solve_on(forms)

    def check() -> tuple[float, int]:
        rules = {kind: ng.IntegrationRule(kind, 2 * order) for kind in (ng.TRIG, ng.QUAD)}
        points = mesh.MapToAllElements(rules, ng.VOL)
        truth = forms.exact(points)
        error = np.abs(forms.solution(points) - truth).max() / np.abs(truth).max()
        return float(error), forms.solution.space.ndof

    return check


def layer(outside: Sequence[float], inside: Sequence[float], order: int) -> Check:
    """Quadrilaterals between lines at these places, outside the layer and in it."""
    from ngsolve.meshes import MakeStructured2DMesh

    lines = [0, *outside, *inside, 1]
    count = len(lines) - 1
    mesh = MakeStructured2DMesh(
        nx=count, ny=count, mapping=lambda s, t: (lines[round(s * count)], lines[round(t * count)])
    )
    return _solved("boundary-layer", mesh, order)


def corner(maxh: float, factor: float, levels: int, order: int) -> Check:
    import ngsolve as ng

    mesh = ng.Mesh(geometry_of("re-entrant-corner", graded=True).GenerateMesh(maxh=maxh))
    mesh.RefineHP(levels, factor)
    return _solved("re-entrant-corner", mesh, order)
