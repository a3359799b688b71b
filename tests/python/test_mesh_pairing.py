"""`read_mesh`, on large meshes, whose triangles it pairs."""

import numpy as np
import pytest
import steklov as sk
from meshing import (
    OCC,
    fresh_gmsh_in_an_empty_folder,  # noqa: F401 (a fixture of every test here)
    group,
    mesh,
    saved,
    solved,
)
from steklov.mesh_files.reading import read_mesh
from steklov.plane.matching import maximum_matching


@pytest.mark.parametrize("order", [1, 2])
def test_a_large_mesh_has_its_triangles_paired_within_regions(order):
    OCC.fragment([(2, OCC.addRectangle(-1, -1, 0, 2, 2))], [(2, OCC.addDisk(0, 0, 0, 0.5, 0.5))])
    group("core", 2, (-0.5, 0.5), (-0.5, 0.5))
    group("left", 1, (-1, -1))
    mesh(0.055, order)
    paired, kept = (read_mesh(saved(SaveAll=1), keep_edges=keep) for keep in (False, True))
    assert 5 * len(sk.Tree.uniform(paired, 0)) < len(sk.Tree.uniform(kept, 0))
    ones = [solved(sk.Problem(domain, boundary=sk.Dirichlet(1))) for domain in (paired, kept)]
    assert ones[0].integral(region="core") == pytest.approx(ones[1].integral(region="core"), 1e-9)
    assert ones[0].boundary_integral(where="left") == pytest.approx(2)

    def exact(x, y):
        return np.exp(x) * np.cos(y)

    u = sk.solve(sk.Problem(paired, boundary=sk.Dirichlet(exact)), 1e-6)
    assert sk.gallery.max_error(u, exact) < 1e-6
    assert u.orders.max() < 10


def test_the_matching_is_as_large_as_tuttes_rank_says():
    rng = np.random.default_rng(0)
    for _ in range(200):
        pairs = np.argwhere(np.triu(rng.random((24, 24)) < 0.11, 1))
        tutte = np.zeros((24, 24))
        tutte[tuple(pairs.T)] = rng.uniform(1, 2, len(pairs))
        partner = maximum_matching(pairs, np.full(24, -1))
        is_chosen = (partner[pairs] == pairs[:, ::-1]).all(axis=1)
        assert 2 * is_chosen.sum() == np.linalg.matrix_rank(tutte - tutte.T)
