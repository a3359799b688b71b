"""Questions, files and pictures in 3D, on a box and on curved cells round a hole."""

import pickle

import matplotlib
import numpy as np
import pytest
import steklov as sk
from matplotlib import pyplot
from pytest import approx  # noqa: PT013
from steklov.mesh_files.contents import Block, Contents
from steklov.mesh_files.solid_shapes import SHAPES, gmsh_places
from steklov.mesh_files.solids import assemble_solids

matplotlib.use("Agg")
pytestmark = pytest.mark.filterwarnings("error::steklov.AccuracyWarning")
CUBE = sk.Box(*[(0, 1)] * 3)


def pipe():
    """`1 < r < 2` and `0 < z < 1`, in quarters of two regions. Every other one is mirrored."""
    places = gmsh_places(3, 8, 9)
    (r, s, z), quarters = places.T / 9, np.arange(4)[:, None]
    around = (1 + r) * np.exp(0.5j * np.pi * (quarters + np.where(quarters % 2, 1 - s, s)))
    points = np.stack(np.broadcast_arrays(around.real, around.imag, z), axis=-1).reshape(-1, 3)
    nodes = np.arange(len(points)).reshape(4, -1)
    solid = Block(8, nodes, {"north": np.array([0, 1]), "south": np.array([2, 3])}, places)
    bore = Block(4, nodes[:, [0, 3, 7, 4]], {"bore": np.arange(4)})
    return sk.Domain._of(assemble_solids(Contents(points, [solid, bore]))[0], "<pipe>")


def tetrahedra():
    """The unit cube, in five."""
    nodes = np.array([[0, 1, 3, 4], [1, 2, 3, 6], [1, 4, 5, 6], [3, 4, 6, 7], [1, 3, 4, 6]])
    contents = Contents(SHAPES[8].corners, [Block(4, nodes, places=SHAPES[4].corners)])
    return sk.Domain._of(assemble_solids(contents)[0], "<tetrahedra>")


PIPE = pipe()
VOLUMES = {CUBE: 1, PIPE: 3 * np.pi}


def wave(x, y, z):
    return np.exp(1j * (x + 0.5 * y) + z)


def interpolant(tree, f, order=12):
    return sk.Solution(tree, f(*tree.grid(-np.cos(np.linspace(0, np.pi, order)))))


@pytest.fixture(scope="module", params=[CUBE, PIPE], ids=["flat", "curved"])
def u(request):
    return interpolant(sk.Tree.uniform(request.param, 0).refine([0]).refine([1], "xz"), wave)


@pytest.fixture(autouse=True)
def coarse_pictures_that_are_closed(monkeypatch):
    monkeypatch.setattr("steklov.output.slices._POINTS", 30_000)
    yield
    pyplot.close("all")


# ---- Questions ----


def test_integrals_on_curved_cells():
    v = interpolant(sk.Tree.uniform(PIPE, 0).refine([1], "y"), lambda x, y, z: x * x + y * y + z)
    assert v.integral() == approx(9 * np.pi)
    assert v.integral(lambda x, y, z, du: du[1] + du[2], "north") == approx(28 / 3 + 1.5 * np.pi)
    assert v.boundary_integral(where="bore") == approx(3 * np.pi)
    assert v.boundary_integral(1, lambda x, y, z: z > 0.7) == approx(3 * np.pi + 1.8 * np.pi)
    outward = v.boundary_integral(lambda x, y, z, du, nx, ny, nz: (du * [nx, ny, nz]).sum(axis=0))
    assert outward == approx(4 * 3 * np.pi)


def test_the_gradient(u):
    at = [x.ravel() for x in u.tree.grid([-0.3, 0.8])]
    assert np.array(u.gradient(*at)) == approx(np.outer([1j, 0.5j, 1], wave(*at)), rel=1e-4)


def test_extremes_between_the_nodes_of_curved_cells():
    v = interpolant(sk.Tree.uniform(PIPE, 0), lambda x, y, z: 0.6 * x + 0.8 * y - (z - 0.3) ** 2)
    assert (v.max(), v.min()) == approx((2, -2.49))


@pytest.mark.parametrize("domain", [CUBE, tetrahedra()], ids=["box", "tetrahedra"])
@pytest.mark.parametrize(
    "operator",
    [sk.Operator(), sk.Operator(c12=0.2, c13=0.3), sk.diffusion(lambda x, y, z: 1 + x * z)],
    ids=["plain", "mixed", "varying"],
)
def test_the_flux_balances_the_source(domain, operator):
    tree = sk.Tree.uniform(domain, 0).refine([0], "xy")
    tree = tree.refine([1], "z") if domain == CUBE else tree
    problem = sk.Problem(domain, operator, lambda x, y, z: x**4 * y + z)
    v = sk.Solver(problem, tree, order=6 if domain == CUBE else 5).solve()
    assert v.flux() == approx(-0.6, rel=1e-11)


def test_the_flux_through_the_bore_of_a_pipe():
    walls = [sk.Dirichlet(1, "bore"), sk.Dirichlet(0, lambda x, y, z: np.hypot(x, y) > 1.9999)]
    problem = sk.Problem(PIPE, sk.diffusion(3), boundary=[*walls, sk.Flux(0)])
    v = sk.Solver(problem, sk.Tree.uniform(PIPE, 0), order=7).solve()
    assert v.flux("bore") == approx(6 * np.pi / np.log(2), rel=1e-5)
    assert v.flux() == approx(0, abs=1e-10)


def test_a_difference_across_meshes_and_cells():
    def cubic(x, y, z):
        return x * y * z - z**3

    v = interpolant(sk.Tree.uniform(CUBE, 1).refine([2], "y"), cubic, 5)
    w = interpolant(sk.Tree.uniform(tetrahedra(), 0), lambda x, y, z: x + y, 6)
    at = np.random.default_rng(0).random((3, 100))
    assert (v - w)(*at) == approx(cubic(*at) - at[0] - at[1], abs=1e-12)


# ---- Files ----


def test_a_saved_or_pickled_solution_is_the_same(u, tmp_path):
    u.save(tmp_path / "u.npz")
    for copy in (sk.load(tmp_path / "u.npz"), pickle.loads(pickle.dumps(u))):
        assert copy.tree == u.tree
        assert copy.tree.domain.regions == u.tree.domain.regions
        assert copy(0.8, 0.9, 0.3) == u(0.8, 0.9, 0.3)
        assert (copy - u).norm() == 0


@pytest.mark.parametrize("name", ["u.vtu", "u.vtk"])
def test_vtk_reads_the_file(u, name, tmp_path):
    xml, legacy, verdict, arrays = (
        pytest.importorskip(f"vtkmodules.{module}", exc_type=ImportError)
        for module in ("vtkIOXML", "vtkIOLegacy", "vtkFiltersVerdict", "util.numpy_support")
    )
    u.to_vtk(tmp_path / name)
    reader = xml.vtkXMLUnstructuredGridReader() if name == "u.vtu" else legacy.vtkDataSetReader()
    reader.SetFileName(str(tmp_path / name))
    sizes = verdict.vtkCellSizeFilter()
    sizes.SetInputConnection(reader.GetOutputPort())
    sizes.Update()
    grid = sizes.GetOutput()

    def field(name, of=grid.GetCellData):
        return arrays.vtk_to_numpy(of().GetArray(name))

    exact = wave(*arrays.vtk_to_numpy(grid.GetPoints().GetData()).T)
    for part, take in [("u_real", np.real), ("u_imag", np.imag), ("u_abs", np.abs)]:
        assert np.allclose(field(part, grid.GetPointData), take(exact), rtol=0, atol=1e-13)
    assert field("Volume").min() > 0
    assert field("Volume").sum() == approx(VOLUMES[u.tree.domain], rel=1e-2)
    assert field("leaf").max() == len(u.tree) - 1
    if u.tree.domain == PIPE:
        assert field("Volume") @ field("region:south") == approx(1.5 * np.pi, rel=1e-2)


# ---- Pictures ----


def triangles_of(ax):
    """`[triangle, corner]` as complex numbers, and the values there."""
    image = ax.collections[0]
    grid = image._triangulation
    return (grid.x + 1j * grid.y)[grid.triangles], np.asarray(image.get_array())[grid.triangles]


def area_of(corners):
    return (
        np.abs(
            (np.conj(corners[:, 1] - corners[:, 0]) * (corners[:, 2] - corners[:, 0])).imag
        ).sum()
        / 2
    )


@pytest.mark.parametrize("z", [0, 0.3, 0.5, 1])
def test_a_slice_covers_the_domain_once_with_the_values_there(u, z):
    corners, values = triangles_of(u.plot(z=z, part="imag"))
    assert np.abs(values - wave(corners.real, corners.imag, z).imag).max() < 1e-3
    assert area_of(corners) == approx(VOLUMES[u.tree.domain], rel=5e-3)


def test_a_slice_across_curved_cells_leaves_out_the_hole_and_outlines_the_leaves():
    v = interpolant(sk.Tree.uniform(PIPE, 0).refine(range(4), "x"), wave)
    ax = v.plot(y=0.6)
    assert (ax.get_title(), ax.get_xlabel(), ax.get_ylabel()) == ("y = 0.6", "x", "z")
    ends = np.sqrt(np.array([1, 1.5, 2]) ** 2 - 0.6**2)
    assert area_of(triangles_of(ax)[0]) == approx(2 * (ends[2] - ends[0]), rel=2e-3)
    paths = ax.collections[1].get_paths()
    xs = [path.vertices[:, 0] for path in paths]
    spans = sorted(tuple(np.sort(np.abs([np.nanmin(x), np.nanmax(x)]))) for x in xs)
    assert np.array(spans) == approx(np.repeat([ends[:2], ends[1:]], 2, axis=0), abs=2e-3)
    length = sum(np.nansum(np.hypot(*np.diff(path.vertices, axis=0).T)) for path in paths)
    assert length == approx(8 + 4 * (ends[2] - ends[0]), rel=2e-3)


def test_the_default_is_three_slices_with_the_mesh_and_one_scale(u, tmp_path):
    figure = u.plot(part="abs").figure
    *frames, bar = figure.axes
    assert [ax.get_title()[0] for ax in frames] == ["z", "y", "x"]
    assert bar.get_ylabel() == "|u|"
    for ax in frames:
        image, _ = ax.collections
        assert image.get_clim() == approx((1, np.e), rel=1e-4)
    figure.savefig(tmp_path / "u.png", dpi=30)
    assert (figure.get_tightbbox().max <= figure.get_size_inches()).all()
    assert len(u.tree.plot().figure.axes) == 3


def test_the_options_of_the_plane(u):
    _, own = pyplot.subplots()
    assert u.plot(own, False, colorbar=False, vmin=-9, cmap="magma") is own
    [image] = own.collections
    assert (own.get_title(), image.get_clim()[0], image.cmap.name) == ("z = 0.5", -9, "magma")
    assert len(own.figure.axes) == 1
    frames = u.plot(x=[0.2, 0.7], y=0.5, norm="log", part="abs").figure.axes
    assert [ax.get_title() for ax in frames[:-1]] == ["x = 0.2", "x = 0.7", "y = 0.5"]


def test_a_domain_shows_its_names(tmp_path):
    def names(ax):
        ax.figure.savefig(tmp_path / "domain.png", dpi=30)
        return {text.get_text() for text in ax.texts}

    assert names(PIPE.plot()) == {"north", "south", "bore", "outer"}
    assert names(PIPE.plot(y=1.5)) == {"north", "outer"}
    assert names(CUBE.plot()) == set(CUBE.sides)
    assert names(CUBE.plot(pyplot.subplots()[1])) == {"xmin", "xmax", "ymin", "ymax"}


@pytest.mark.parametrize(
    ("words", "call"),
    [
        ("z = 1.1 misses the domain.*0 and 1", lambda u: u.plot(z=1.1)),
        ("x must be a finite", lambda u: u.tree.plot(x=np.nan)),
        ("y must be real", lambda u: u.plot(y="top")),
        ("z is empty", lambda u: u.plot(z=[])),
        ("room for one", lambda u: u.plot(pyplot.subplots()[1], x=0.5, y=0.5)),
        ("x chooses a slice.*2D", lambda u: sk.Disk().plot(x=0)),
    ],
)
def test_a_mistake_is_named(words, call):
    with pytest.raises(sk.InvalidProblemError, match=words):
        call(interpolant(sk.Tree.uniform(PIPE, 0), wave, 4))
