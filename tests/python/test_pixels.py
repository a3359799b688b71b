"""Images as data: the mesh follows their jumps."""

import pickle

import numpy as np
import pytest
import steklov as sk
from support import UNIT

ACROSS = [sk.Dirichlet(0, "left"), sk.Dirichlet(1, "right"), sk.Flux(0)]
STRIPES = np.where(np.arange(20) % 2, 0.01, 1)[:, None] * np.ones(20)
SQUARE = sk.Polygon([(0, 0), (1, 0), (1, 1), (0, 1)], ["bottom", "right", "top", "left"])


def test_a_pixel_holds_between_its_edges():
    image = sk.gridded([3, 1, 0], (0, 1), [[1, 2], [3, 4j]], degree=0)
    assert image([0, 0.9, 1.1, 3], [0, 0.6, 0.4, 1]).tolist() == [3, 4j, 1, 2]
    assert pickle.loads(pickle.dumps(image))(2, 0.7) == 2
    with pytest.raises(sk.InvalidProblemError, match=r"\(4, 0\) is outside"):
        image(4, 0)
    with pytest.raises(sk.InvalidProblemError, match="2 pixels along it, which have 3 edges"):
        sk.gridded([0, 1, 2, 3], (0, 1), np.ones((2, 2)), degree=0)


@pytest.mark.parametrize("domain", [UNIT, SQUARE], ids=["rectangle", "polygon"])
def test_stripes_conduct_as_their_harmonic_mean(domain):
    image = sk.gridded((0, 1), (0, 1), STRIPES, degree=0)
    problem = sk.Problem(domain, sk.diffusion(image), 0, ACROSS)
    u = sk.solve(problem)
    assert (u.flux("right"), len(u.tree)) == (pytest.approx(2 / 101, rel=1e-8), 20)
    assert sk.Problem(problem.domain, problem.operator).domain is problem.domain


def test_stripes_on_a_line():
    image = sk.gridded((0, 1), STRIPES[:, 0], degree=0)
    u = sk.solve(sk.Problem(sk.Interval((0, 1)), sk.diffusion(image), 0, ACROSS))
    assert u.flux("right") == pytest.approx(2 / 101, rel=1e-8)


def test_a_blob_in_a_large_image_is_meshed_around():
    x, y = np.indices((200, 200)) + 0.5
    blob = np.hypot(x - 100, y - 100) < 35
    image = sk.gridded((0, 1), (0, 1), blob, degree=0)
    tree = sk.Tree.uniform(sk.Problem(UNIT, source=image).domain, 0)
    one = sk.Solution(tree, np.ones((len(tree), 4, 4)))
    assert len(tree) < 2500
    assert one.integral(image) == pytest.approx(blob.mean(), rel=1e-12)


def test_an_image_in_a_round_domain():
    quarters = sk.gridded((-1, 1), (-1, 1), [[1, 2], [3, 10]], degree=0)
    u = sk.solve(sk.Problem(sk.Disk(), source=quarters))
    assert u(0, 0) == pytest.approx(1, abs=2e-8)  # by symmetry, as for the mean source


def test_images_as_weights_and_as_initial_values():
    line, halves = sk.Interval((0, 1)), sk.gridded([0, 0.3, 1], [1, 0], degree=0)
    insulated = sk.Problem(line, boundary=sk.Flux(0))
    assert sk.evolve(insulated, halves, [5], 1e-8)[0].values == pytest.approx(0.3, abs=1e-8)
    held = sk.Problem(line, boundary=[sk.Dirichlet(0, "left"), sk.Flux(0)])
    assert sk.eigs(held, 1, weight=halves)[0] == pytest.approx([(np.pi / 0.6) ** 2], rel=1e-8)


def test_too_fine_an_image_is_refused():
    noise = sk.gridded((0, 1), (0, 1), np.random.default_rng(0).random((600, 600)), degree=0)
    with pytest.raises(sk.ResourceLimitError, match="limit is"):
        sk.Problem(UNIT, source=noise)
