"""`python -m steklov`: solves a problem of the gallery."""

import argparse
import sys
import time
import warnings
from collections.abc import Sequence

from . import __version__, gallery
from .errors import AccuracyWarning, SteklovError
from .output import pictures
from .solving.adaptive import solve
from .solving.options import STRATEGIES


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m steklov",
        description="Solve a problem of the gallery.",
        epilog="The exit status is 1 if the tolerance was missed, and 2 on an error.",
    )
    parser.add_argument("problem", nargs="?", choices=gallery.EXAMPLES)
    parser.add_argument("--list", action="store_true", help="list the problems")
    parser.add_argument("--tol", type=float, default=1e-8, help="default: %(default)s")
    parser.add_argument("--order", type=int, default=16, help="default: %(default)s")
    parser.add_argument("--strategy", choices=STRATEGIES, default="auto")
    parser.add_argument("--threads", type=int, help="default: all cores")
    parser.add_argument("--max-leaves", type=int)
    parser.add_argument("--plot", metavar="FILE", help="draw the solution and its mesh")
    parser.add_argument("--version", action="version", version=f"steklov {__version__}")
    return parser


def _run(options: argparse.Namespace) -> int:
    problem, exact = gallery.EXAMPLES[options.problem]()
    if options.plot:
        pictures.require()  # before the work, not after it
    names = ("order", "strategy", "threads", "max_leaves")
    started = time.perf_counter()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        u = solve(problem, options.tol, **{name: getattr(options, name) for name in names})
    seconds = time.perf_counter() - started
    assert u.solver is not None
    rows = {
        "problem": options.problem,
        "leaves": len(u.tree),
        "unknowns": u.unknowns,
        "time": f"{seconds:.3f} s",
        "memory": f"{u.solver.nbytes / 1e6:.1f} MB",
        "estimated error": f"{u.error_estimate:.2e}",
        "true error": f"{gallery.max_error(u, exact):.2e}"
        if exact
        else "no exact solution is known",
    }
    for name, value in rows.items():
        print(f"{name:<17}{value}")
    if options.plot:
        ax = u.plot(mesh=True)
        ax.set_title(f"{options.problem}: {len(u.tree)} leaves")
        ax.figure.savefig(options.plot, dpi=200, bbox_inches="tight")  # type: ignore[union-attr]
    if not u.converged:
        print(f"warning: {u.warning}", file=sys.stderr)
    return 0 if u.converged else 1


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _parser()
    options = parser.parse_args(arguments)
    if options.list:
        for name, example in gallery.EXAMPLES.items():
            summary, _, _ = (example.__doc__ or "").partition("\n")
            print(f"{name:<17}{summary}")
        return 0
    if options.problem is None:
        parser.error("name a problem; --list shows them")
    try:
        return _run(options)
    except (SteklovError, ImportError, OSError, ValueError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())
