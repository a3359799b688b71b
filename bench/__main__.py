"""The benchmarks' command line."""

import argparse
import json
import sys
from pathlib import Path

from . import accuracy, report, suite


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
    commands = parser.add_subparsers(dest="command")
    compare = commands.add_parser("compare", help="the ratios between two JSON files")
    compare.add_argument("files", type=Path, nargs=2)
    study = commands.add_parser("accuracy", help="test the tolerance on many problems")
    study.add_argument("--calls", nargs="+", choices=accuracy.STUDIES, default=[*accuracy.STUDIES])
    study.add_argument("--seeds", type=int, help="how many random problems each call gets")
    study.add_argument("--first", type=int, default=accuracy.FIRST_SEED, help="the first seed")
    options = parser.parse_args()

    if options.command == "compare":
        print(report.comparison(*(json.loads(file.read_text()) for file in options.files)))
        return 0
    if options.command == "accuracy":
        return 0 if accuracy.run(options.calls, options.seeds, options.first) else 1
    options.json.parent.mkdir(parents=True, exist_ok=True)
    run = suite.run(options.quick, not options.no_peers)
    options.json.write_text(json.dumps(run, indent=1))
    print(report.tables(run), end="")
    if options.plot:
        report.plot(run, options.plot)
    for failure in (failures := suite.failures(run["results"])):
        print(f"FAILED {failure}")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
