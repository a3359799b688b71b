"""Tables and a picture from the suite's results."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from . import solid_suite
from .measure import Record
from .suite import ADAPTIVE, GRADED, KNOWN, SHAPES, UNIFORM


def _cell(value: Any) -> str:
    if value is None:
        return ""
    return f"{value:.3g}" if isinstance(value, float) else str(value)


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """In Markdown; empty if there are no rows."""
    lines = [" | ".join(map(_cell, row)) for row in rows]
    head = [" | ".join(header), " | ".join(["---"] * len(header))]
    return (
        f"### {title}\n\n" + "".join(f"| {line} |\n" for line in head + lines) + "\n"
        if lines
        else ""
    )


def _against_peers(results: dict[str, Record]) -> str:
    rows = []
    cases = [
        (f"{n}, adaptive to 1e-8", f"adaptive/{n}", f"ngsolve/{n}", "NGSolve") for n in ADAPTIVE
    ]
    cases += [
        (
            f"{n}, adaptive to 1e{np.log10(tol):.0f}",
            f"graded/{n}",
            f"ngsolve/graded/{n}",
            "NGSolve, graded by hand",
        )
        for n, tol in GRADED.items()
        if f"graded/{n}" in results
    ]
    cases += [
        (f"{n}, meshed and solved to 1e-8", f"shape/{n}", f"ngsolve/{n}", "NGSolve") for n in SHAPES
    ]
    cases += [
        (work, f"continua/{n}", f"ngsolve/{n}", "NGSolve")
        for n, work in (
            ("kirsch", "Kirsch's plate to 1e-8"),
            ("cylinder", "a cylinder's drag to 1e-6"),
        )
    ]
    cases += [
        (f"{n}, 1,024 uniform leaves", f"uniform/{n}/5", f"jaxhps/{n}", "jaxhps") for n in UNIFORM
    ]
    for work, ours, theirs, peer in cases:
        row = [work, results[ours]["leaves"], results[ours].get("error"), results[ours]["seconds"]]
        if other := results.get(theirs):
            peer += f", order {other['order']}" if "order" in other else ""
            peer += ", unfinished" if other.get("gave_up") else ""
            row += [peer, other["seconds"], other["seconds"] / results[ours]["seconds"]]
        rows.append(row + [None] * (7 - len(row)))
    return table(
        "Against the peers",
        ("Work", "Leaves", "Error", "Seconds", "Peer", "Its seconds", "Ratio"),
        rows,
    )


def _against_release(results: dict[str, Record]) -> str:
    rows = [
        (
            name.removeprefix("release/"),
            r["seconds"],
            r["release_seconds"],
            r["release_seconds"] / r["seconds"],
        )
        for name, r in results.items()
        if name.startswith("release/")
    ]
    return table("Against version 0.1", ("Work", "Seconds", "Its seconds", "Ratio"), rows)


def _reuse(results: dict[str, Record], machine: Record) -> str:
    r, gflops = results["reuse"], results["uniform/oscillatory/5"]["gflops"]
    stream = r["stream_seconds"]
    rows = [
        (
            "build",
            r["build_seconds"],
            f"{gflops:.0f} GFLOP/s; dgemm does {machine['dgemm_gflops']:.0f}",
        ),
        (
            "a new source and boundary data",
            r["solve_seconds"],
            f"1/{r['build_seconds'] / r['solve_seconds']:.1f} of the build",
        ),
        (
            "streaming `nbytes` once",
            stream,
            f"{r['bytes'] / stream / 1e9:.1f} GB/s; the solve does {r['solve_gb_per_s']:.1f}",
        ),
        (
            "each of 32 at once",
            r["batched_seconds"],
            f"{r['solve_seconds'] / r['batched_seconds']:.1f} times faster",
        ),
        (
            "refining one leaf",
            r["update_seconds"],
            f"1/{r['build_seconds'] / r['update_seconds']:.1f} of the build",
        ),
        ("`u(x, y)` at a million points", r["evaluate_seconds"], None),
    ]
    if own := results.get("checked"):
        ratio = own["checked_seconds"] / own["solve_seconds"]
        rows.append(
            (
                f"a checked source, on {own['leaves']} adapted leaves",
                own["checked_seconds"],
                f"{ratio:.1f} times an unchecked one",
            )
        )
    if gains := results.get("threads"):
        rows.append(
            (
                "two threads against one",
                None,
                f"{gains['thread_gain']:.2f} times; two processes gain {gains['process_gain']:.2f}",
            )
        )
    return table(
        f"Using the oscillatory solver of 1,024 leaves ({r['bytes'] / 1e9:.3f} GB)",
        ("Work", "Seconds", "Compared"),
        rows,
    )


def _records(results: dict[str, Record], group: str) -> list[tuple[str, int, Record]]:
    keys = sorted(key.split("/") for key in results if key.startswith(f"{group}/"))
    return sorted(
        (name, int(number), results[f"{group}/{name}/{number}"]) for _, name, number in keys
    )


def _mesh_files(results: dict[str, Record]) -> str:
    rows = [
        (name, r["triangles"], r["leaves"], r["error"], r["seconds"], r["bytes"] / 1e9)
        for name, _, r in _records(results, "gmsh")
    ]
    header = ("Solution", "Triangles", "Leaves", "Error", "Seconds", "GB peak")
    return table("Gmsh's meshes, read and solved to 1e-6", header, rows)


def _uniform(results: dict[str, Record]) -> str:
    rows = [
        (
            name,
            r["leaves"],
            r["build_seconds"],
            r["solve_seconds"],
            r["bytes"] / 1e9,
            r["peak_bytes"] / 1e9,
            r.get("paper_error"),
        )
        for name, _, r in _records(results, "uniform")
    ]
    text = table(
        "Uniform meshes",
        ("Problem", "Leaves", "Build, s", "Solve, s", "GB held", "GB peak", "Paper's error"),
        rows,
    )
    growth = [
        (
            name,
            f"{small['leaves']} to {large['leaves']}",
            *(
                np.log(large[key] / small[key]) / np.log(64)
                for key in ("seconds", "solve_seconds", "bytes")
            ),
        )
        for name in KNOWN
        for level in (4, 6)
        if (small := results.get(f"uniform/{name}/{level}"))
        and (large := results.get(f"uniform/{name}/{level + 3}"))
    ]
    header = ("Problem", "Leaves", "Build and solve", "Solve", "Memory")
    return text + table("Growth, as a power of N", header, growth)


def _paper(results: dict[str, Record]) -> str:
    rows = [
        (
            name,
            order,
            r["first_leaves"],
            r["leaves"],
            r["data_seconds"],
            r["seconds"],
            r["solve_seconds"],
            r["bytes"] / 1e9,
            r["paper_error"],
        )
        for name, order, r in _records(results, "paper")
    ]
    header = (
        "Problem",
        "Order",
        "Leaves, step 1",
        "Leaves",
        "Step 1, s",
        "All, s",
        "Solve, s",
        "GB",
        "Paper's error",
    )
    return table("The paper's strategy at tol = 1e-5", header, rows)


def _cells(results: dict[str, Record]) -> str:
    rows = [
        (name.removeprefix("cells/"), *(1e6 * seconds / count for count, seconds in r["curve"]))
        for name, r in results.items()
        if name.startswith("cells/")
    ]
    header = ("Domain", "1,024 cells", "10,000", "100,489")
    return table("Building a domain, in microseconds a cell", header, rows)


def _solid_rows(results: dict[str, Record], group: str) -> dict[str, Record]:
    """Those that finished, in the suite's order, by the rest of their names."""
    names = [
        name for name in solid_suite.ROWS | solid_suite.QUICK if name.startswith(f"3d/{group}/")
    ]
    return {
        name.split("/", 2)[2]: r | {"gb": r.get("peak_bytes", 0) / 1e9}
        for name in names
        if (r := results.get(name)) and "failed" not in r
    }


def _listed(title: str, rows: dict[str, Record], columns: dict[str, str]) -> str:
    """`columns` has the heading of each quantity."""
    lines = [(name, *map(r.get, columns)) for name, r in rows.items()]
    return table(title, ("Problem", *columns.values()), lines)


def _solid_peers(results: dict[str, Record]) -> str:
    rows = []
    for group in ("ngsolve", "jaxhps"):
        for name, theirs in _solid_rows(results, group).items():
            own = solid_suite.RIVALS[f"3d/{group}/{name}"]
            row = [f"{group}/{name}", theirs["error"], theirs["gb"], theirs["seconds"]]
            if "seconds" in (r := results.get(own, {})):
                ratio = theirs["seconds"] / r["seconds"]
                row += [r["error"], r["peak_bytes"] / 1e9, r["seconds"], ratio]
            rows.append(row + [None] * (8 - len(row)))
    header = ("Peer", "Its error", "Its GB", "Its seconds", "Error", "GB", "Seconds", "Ratio")
    return table("3D, against the peers", header, rows)


def _solid_growth(sizes: list[Record]) -> str:
    if len(sizes) < 2:
        return ""
    logs = np.log([[r[key] for key in ("unknowns", "seconds", "peak_bytes")] for r in sizes])
    powers = np.polyfit(logs[:, 0], logs[:, 1:], 1)[0].tolist()
    span = f"{sizes[0]['unknowns']:,} to {sizes[-1]['unknowns']:,}"
    header = ("Unknowns", "Time", "Peak memory")
    return table("3D, growth as a fitted power of the unknowns", header, [(span, *powers)])


def solid_tables(results: dict[str, Record]) -> str:
    size = {"leaves": "Leaves", "unknowns": "Unknowns"}
    cost = {"seconds": "Seconds", "gb": "GB peak"}
    errors = {"converged": "Converged", "estimate": "Estimate", "error": "Error"}
    adaptive = size | cost | errors | {"reference_estimate": "Finer solve's estimate"}
    uniform = size | {"build_seconds": "Build, s"} | cost | {"error": "Error"}
    again = {"seconds": "`solve`, s", "solve_seconds": "Again, s", "checked_seconds": "Checked, s"}
    rates = {"gflops": "Leaves, GFLOP/s", "dgemm_gflops": "dgemm, GFLOP/s"}
    scaling = _solid_rows(results, "scaling")
    return (
        _listed("3D, to a tolerance", _solid_rows(results, "adaptive"), adaptive)
        + _solid_peers(results)
        + _listed("3D, uniform meshes", _solid_rows(results, "uniform") | scaling, uniform)
        + _solid_growth(list(scaling.values()))
        + _listed("3D, a new source", _solid_rows(results, "new-source"), again)
        + _listed("3D, the leaf kernel on one thread", _solid_rows(results, "kernel"), rates)
    )


def heading(machine: Record) -> str:
    return "{cpu}, {cores} cores, {system}, Python {python}, {blas}.\n\n".format(**machine)


def tables(run: Record) -> str:
    machine, results = run["machine"], run["results"]
    return (
        heading(machine)
        + _against_peers(results)
        + _against_release(results)
        + _mesh_files(results)
        + _reuse(results, machine)
        + _uniform(results)
        + _cells(results)
        + _paper(results)
        + solid_tables(results)
    )


def comparison(before: Record, after: Record) -> str:
    rows = [
        (name, quantity, old, new, new / old)
        for name, record in before["results"].items()
        for quantity, old in record.items()
        if type(old) in (int, float)
        and old
        and (new := after["results"].get(name, {}).get(quantity))
    ]
    return table("After over before", ("Result", "Quantity", "Before", "After", "Ratio"), rows)


def plot(run: Record, path: str) -> None:
    """Error against time."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.1), layout="constrained")
    axes = figure.subplots(1, len(KNOWN), sharey=True, sharex=True)
    for ax, name in zip(axes, KNOWN, strict=True):
        for group, label, marker in (
            ("sweep", "steklov, a point a tolerance", "o-"),
            ("ngsolve", "NGSolve, a point a round", "s-"),
        ):
            if curve := run["results"].get(f"{group}/{name}", {}).get("curve"):
                ax.loglog(*np.transpose(curve), marker, markersize=3, linewidth=1, label=label)
        ax.set(title=name, xlabel="seconds")
        ax.grid(alpha=0.3)
    axes[0].set_ylabel("largest relative error")
    figure.legend(
        *axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False
    )
    figure.savefig(path, dpi=130)
