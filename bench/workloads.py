"""Work that release 0.1 can do too. As a script it prints the seconds that one of these takes."""

import sys
import time

import numpy as np
import steklov as sk
from steklov import gallery


def large_mesh() -> None:
    problem = gallery.wave_front().problem
    sk.Solver(problem, sk.Tree.uniform(problem.domain, 8)).solve()


def lens() -> None:
    square = sk.Rectangle((-0.5, 0.5), (-0.5, 0.5))
    assert (
        sk.Scatterer(square, 150, gallery.lens_medium, 1e-6, progress=False).plane_wave(0).converged
    )


def blob() -> None:
    flow = sk.diffusion(1e-3, velocity=(lambda x, y: -y, lambda x, y: x))
    problem = sk.Problem(sk.Rectangle((-1.5, 1.5), (-1.5, 1.5)), flow)
    (u,) = sk.evolve(
        problem, lambda x, y: np.exp(-((x - 0.5) ** 2 + y * y) / 0.02), [2 * np.pi], progress=False
    )
    assert abs(u(0.5, 0) - 0.4431373) < 1e-6


WORKLOADS = {
    "65,536 leaves, built and solved": large_mesh,
    "the lens `Scatterer` at 1e-6, first angle": lens,
    "a blob carried once round, to 1e-6": blob,
}

if __name__ == "__main__":
    started = time.perf_counter()
    WORKLOADS[sys.argv[1]]()
    print(time.perf_counter() - started)
