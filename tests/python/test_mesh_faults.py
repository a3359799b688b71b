"""`read_mesh`, on bad files."""

import re

import numpy as np
import pytest
import steklov as sk
from meshing import (
    MODEL,
    SQUARE,
    VERSIONS,
    area,
    every_version,
    fresh_gmsh_in_an_empty_folder,  # noqa: F401 (a fixture of every test here)
    mesh,
    refusal,
    saved,
    wall,
    written,
)
from steklov.mesh_files import contents
from steklov.mesh_files.reading import read_mesh


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *(("mesh.msh", version) for version in VERSIONS.values()),
        *((f"mesh.{suffix}", {}) for suffix in ("mesh", "bdf", "su2", "med")),
    ],
)
def test_a_file_that_is_cut_anywhere_is_refused(name, options, tmp_path):
    wall()
    mesh(2, RecombinationAlgorithm=0)
    path = tmp_path / saved(name, **options)
    whole = path.read_bytes().rstrip()
    for length in range(len(whole) - 1, -1, -1 - len(whole) // 250):
        path.write_bytes(whole[:length])
        with pytest.raises(sk.FileFormatError):
            read_mesh(path)


def test_an_abaqus_file_that_is_cut_within_a_line_of_its_mesh_is_refused(tmp_path):
    wall()
    mesh(2)
    path = tmp_path / saved("mesh.inp")
    whole = path.read_bytes()
    for length in range(whole.index(b"\n*ELSET") + 1):
        if not whole[:length].endswith(b"\n"):
            path.write_bytes(whole[:length])
            with pytest.raises(sk.FileFormatError):
                read_mesh(path)


def test_a_vtk_file_that_is_cut_within_its_mesh_or_its_groups_is_refused(tmp_path):
    wall()
    mesh(2)
    path = tmp_path / saved("mesh.vtk")
    whole = path.read_bytes().rstrip()
    for length in (*range(0, whole.index(b"\nCELL_DATA"), 3), len(whole) - 1):
        path.write_bytes(whole[:length])
        with pytest.raises(sk.FileFormatError):
            read_mesh(path)


@pytest.mark.parametrize("suffix", ["off", "ply", "dat", "mdpa", "post", "vtu", "msh"])
def test_meshio_neither_hangs_nor_exits_nor_prints(suffix, tmp_path, capfd):
    name = written(SQUARE, f"mesh.{suffix}", triangle=np.array([(0, 1, 2), (0, 2, 3)], np.int32))
    whole = (tmp_path / name).read_bytes()
    capfd.readouterr()
    for length in range(0, len(whole) // 2, 7):
        (tmp_path / name).write_bytes(whole[:length])
        with pytest.raises(sk.FileFormatError):
            read_mesh(name)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("\n2 1 0 0\n", "\n2 1,0 0 0\n", r"\$Nodes has '1,0' in place of a number"),
        ("\n2 1 0 0\n", "\n2 nan 0 0\n", r"node at \(nan, 0.0, 0.0\)"),
        ("\n2 1 0 0\n", "\n200 1 0 0\n", "uses node 2, but does not define it"),
        ("\n2 1 0 0\n", "\n1 1 0 0\n", "defines node 1 twice"),
        ("\n2 1 0 0\n", "\n", r"\$Nodes holds less"),
        ("2.2 0 8", "3 0 8", "version 3"),
    ],
)
def test_damage_is_named(old, new, said, tmp_path):
    wall()
    mesh(1)
    path = tmp_path / saved(MshFileVersion=2.2)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(sk.FileFormatError, match=said):
        read_mesh(path)


def test_inverted_elements_are_located():
    fan = [(k, (k + 1) % 4, 4) for k in range(4)]
    assert "to (1.2, 0.5): one is inverted" in refusal(written([*SQUARE, (1.2, 0.5)], triangle=fan))
    assert "(0.2, 0.2)" in refusal(written([(0, 0), (1, 0), (0.2, 0.2), (0, 1)], quad=[range(4)]))
    assert "flat" in refusal(written([(0, 0), (1, 0), (2, 0)], triangle=[range(3)]))
    bent = [(0, 0), (1, 0), (0, 1), (0.5, 0.6), (0.5, 0.5), (0, 0.5)]
    assert "HighOrderOptimize" in refusal(written(bent, triangle6=[range(6)]))


def test_a_surface_off_the_plane_is_refused():
    tilted = [(0, 0, 0), (1, 0, 0), (0, 1, 0.5)]
    assert "(0.0, 1.0, 0.5)" in refusal(written(tilted, triangle=[range(3)]))
    upright = [(0, 0, 0), (1, 0, 0), (0, 0, 1)]
    assert "constant y" in refusal(written(upright, triangle=[range(3)]))


@every_version
def test_a_file_with_only_lines_says_why(version):
    wall(["hot", "cold"])
    mesh(1)
    assert "Physical Surface" in refusal(saved(**version))


def test_what_meshio_would_misread_is_refused(tmp_path):
    path = tmp_path / written(SQUARE, quad=[range(4)])
    path.write_text(re.sub(r"(?s)<Piece.*</Piece>", r"\g<0>\g<0>", path.read_text()))
    assert "several pieces" in refusal(path.name, sk.FileFormatError)
    wall()
    MODEL.addPhysicalGroup(1, [-1, 3], 7, "floor and ceiling")
    mesh(1, 2)
    assert "curved elements" in refusal(saved("mesh.mesh"), sk.FileFormatError)
    assert "curved elements" in refusal(saved("mesh.su2"), sk.FileFormatError)
    assert "reversed part of group 7" in refusal(saved("mesh.med"), sk.FileFormatError)


def test_what_is_no_mesh_is_refused(tmp_path):
    for name, said in [("a.geo", "gmsh -2"), ("a.txt", ".vtu"), ("a.msh", "$MeshFormat")]:
        (tmp_path / name).write_text("Point(1) = {0, 0, 0};\n")
        assert said in refusal(name, sk.FileFormatError)
    assert "no such file" in refusal("missing.msh", FileNotFoundError)
    assert "folder" in refusal(".", IsADirectoryError)
    with pytest.raises(sk.InvalidProblemError, match="path must be a file name"):
        read_mesh(3)


def test_sizes_past_the_limits_are_refused_before_they_are_read(tmp_path):
    head = "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n"
    (tmp_path / "a.msh").write_text(head + "$Elements\n1 30000000 1 30000000\n$EndElements\n")
    assert "30,000,000 elements" in refusal("a.msh", sk.ResourceLimitError)
    with (tmp_path / "b.msh").open("wb") as file:
        file.truncate(contents.MOST_BYTES + 1)
    assert "bytes" in refusal("b.msh", sk.ResourceLimitError)
    (tmp_path / "b.msh").unlink()


def test_the_limit_counts_an_element_in_several_groups_once(monkeypatch):
    monkeypatch.setattr("steklov.mesh_files.contents.MOST_ELEMENTS", 1)
    assert area(read_mesh(written(SQUARE, quad=[range(4), (3, 2, 1, 0)]))) == pytest.approx(1)
    halves = written(SQUARE, triangle=[(0, 1, 2), (0, 2, 3)])
    assert "2 elements" in refusal(halves, sk.ResourceLimitError)
