"""Makes meshes with the real Gmsh, for the tests of `read_mesh`."""

import re

import meshio
import numpy as np
import pytest
import steklov as sk
from steklov.mesh_files.reading import read_mesh
from support import real_gmsh

gmsh = real_gmsh()
OCC, MODEL = gmsh.model.occ, gmsh.model
VERSIONS = {
    "2.2": {"MshFileVersion": 2.2},
    "2.2-binary": {"MshFileVersion": 2.2, "Binary": 1},
    "4.0": {"MshFileVersion": 4.0},
    "4.1": {},
    "4.1-binary": {"Binary": 1},
}
every_version = pytest.mark.parametrize("version", VERSIONS.values(), ids=VERSIONS)
SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]


@pytest.fixture(autouse=True)
def fresh_gmsh_in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    yield
    gmsh.finalize()


def saved(name="mesh.msh", **options):
    for option, value in options.items():
        gmsh.option.setNumber(f"Mesh.{option}", value)
    gmsh.write(name)
    return name


def mesh(size, order=1, dimension=2, **options):
    OCC.synchronize()
    for option, value in {"MeshSizeMin": size, "MeshSizeMax": size, **options}.items():
        gmsh.option.setNumber(f"Mesh.{option}", value)
    MODEL.mesh.generate(dimension)
    MODEL.mesh.setOrder(order)


def group(name, dimension, x, y=(-9, 9), number=-1):
    """Of all entities within a box."""
    OCC.synchronize()
    box = (x[0] - 0.01, y[0] - 0.01, -1, x[1] + 0.01, y[1] + 0.01, 1)
    tags = [tag for _, tag in MODEL.getEntitiesInBoundingBox(*box, dimension)]
    MODEL.addPhysicalGroup(dimension, tags, number, name)


def wall(names=("hot", "cold", "brick", "foam"), is_glued=True):
    """Two unit squares side by side, the second of quadrilaterals."""
    first, second = (OCC.addRectangle(x, 0, 0, 1, 1) for x in (0, 1))
    if is_glued:
        OCC.fragment([(2, first)], [(2, second)])
    places = [(1, (0, 0)), (1, (2, 2)), (2, (0, 1)), (2, (1, 2))]
    for number, (name, (dimension, x)) in enumerate(zip(names, places, strict=False), 11):
        group(name, dimension, x, number=number)
    OCC.synchronize()
    MODEL.mesh.setRecombine(2, second)


def solved(problem, order=5):
    return sk.Solver(problem, sk.Tree.uniform(problem.domain, 0), order=order).solve()


def area(domain, order=6):
    return solved(sk.Problem(domain, sk.diffusion(1), boundary=sk.Dirichlet(1)), order).integral()


def check_wall(domain, names=("hot", "cold", "brick", "foam")):
    """Heat crosses two layers, whose conductivities are 1 and 3."""
    hot, cold, *layers = names
    assert set(domain.sides) == {hot, cold, "outer"}
    assert set(domain.regions) == set(layers)
    operator = sk.diffusion(dict(zip(layers, (1, 3), strict=True)) if layers else 1)
    ends = [sk.Dirichlet(4, hot), sk.Dirichlet(0, cold), sk.Flux(0, where="outer")]
    u = solved(sk.Problem(domain, operator, boundary=ends))
    at = [[0.5, 1.5], [0.3, 0.8], 0.4][: domain.dimension]
    assert u.flux(hot) == pytest.approx(3 if layers else 2)
    assert u(*at) == pytest.approx([2.5, 0.5] if layers else [3, 1], abs=1e-8)


def written(points, name="mesh.vtu", **cells):
    points = np.array(points, float)
    meshio.write(name, meshio.Mesh(np.pad(points, ((0, 0), (0, 3 - points.shape[1]))), cells))
    return name


def refusal(name, error=sk.InvalidProblemError):
    with pytest.raises(error, match=f"^cannot read {name}: ") as caught:
        read_mesh(name)
    return str(caught.value)


def place_in(message):
    return complex(*map(float, re.search(r"\((\S+), (\S+)\)", message).groups()))
