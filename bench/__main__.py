"""The benchmarks' command line."""

import argparse
import json
import sys
from pathlib import Path

import steklov as sk

from . import accuracy, gradients, ranks, report, solid_suite, suite
from .measure import machine


def _status(failures: list[str]) -> int:
    for failure in failures:
        print(f"FAILED {failure}")
    return 1 if failures else 0


def _solids(rows: solid_suite.Rows, options: argparse.Namespace) -> int:
    results = json.loads(options.json.read_text())["results"] if options.keep else {}
    results |= solid_suite.run(rows, not options.no_peers)
    run = {"version": sk.__version__, "machine": machine(), "results": results}
    options.json.write_text(json.dumps(run, indent=1))
    print(report.heading(run["machine"]) + report.solid_tables(results), end="")
    return _status(solid_suite.failures(results))


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="python -m bench", description="Time steklov and its peers."
    )
    parser.add_argument("--quick", action="store_true", help="the small cases, once, with no peers")
    parser.add_argument("--no-peers", action="store_true", help="skip NGSolve and jaxhps")
    parser.add_argument(
        "--json", type=Path, default=Path("build/bench.json"), help="default: %(default)s"
    )
    parser.add_argument("--plot", metavar="FILE", help="draw error against time (not with --quick)")
    parser.add_argument("--no-3d", action="store_true", help="skip the rows in three dimensions")
    parser.add_argument("--release", type=Path, help="a folder with version 0.1 in it, to time too")
    commands = parser.add_subparsers(dest="command")
    compare = commands.add_parser("compare", help="the ratios between two JSON files")
    compare.add_argument("files", type=Path, nargs=2)
    study = commands.add_parser("accuracy", help="test the tolerance on many problems")
    study.add_argument("--calls", nargs="+", choices=accuracy.STUDIES, default=[*accuracy.STUDIES])
    study.add_argument("--seeds", type=int, help="how many random problems each call gets")
    study.add_argument("--first", type=int, default=accuracy.FIRST_SEED, help="the first seed")
    solid = commands.add_parser("3d", help="only the 3D benchmarks, or some of their rows")
    solid.add_argument("rows", nargs="*", help="parts of names, such as scaling or front/1e-06")
    solid.add_argument("--list", action="store_true", help="name the rows, and run none")
    solid.add_argument("--keep", action="store_true", help="keep the JSON file's other rows")
    several = commands.add_parser("ranks", help="two MPI ranks against one")
    several.add_argument("--model", action="store_true", help="instead, counts against the model")
    commands.add_parser("gradients", help="what they cost in JAX and PyTorch")
    options = parser.parse_args()

    if options.command == "compare":
        print(report.comparison(*(json.loads(file.read_text()) for file in options.files)))
        return 0
    if options.command == "ranks":
        print(ranks.model_tables() if options.model else ranks.speed_table(), end="")
        return 0
    if options.command == "gradients":
        print(gradients.cost_table(), end="")
        return 0
    if options.command == "accuracy":
        return 0 if accuracy.run(options.calls, options.seeds, options.first) else 1
    options.json.parent.mkdir(parents=True, exist_ok=True)
    if options.command == "3d":
        known = solid_suite.QUICK if options.quick else solid_suite.ROWS
        chosen = {part: solid_suite.matching(known, part) for part in options.rows}
        for part in [part for part, rows in chosen.items() if not rows]:
            parser.error(f"no row is named {part}; 3d --list shows them")
        rows = {name: row for rows in chosen.values() for name, row in rows.items()} or known
        if options.list:
            print(*rows, sep="\n")
            return 0
        options.keep &= options.json.exists()
        return _solids(rows, options)
    run = suite.run(options.quick, not options.no_peers, options.release, not options.no_3d)
    options.json.write_text(json.dumps(run, indent=1))
    print(report.tables(run), end="")
    if options.plot:
        report.plot(run, options.plot)
    return _status(suite.failures(run["results"]))


if __name__ == "__main__":
    sys.exit(main())
