"""An adaptive direct solver for elliptic and Helmholtz problems. Start with `solve`."""

import importlib as _importlib
import sys as _sys
from typing import Any as _Any

from . import _moved, gallery
from .base import lapack as _lapack
from .equations.boundary import Condition, Dirichlet, Flux, Impedance, Neumann, Outflow, Robin, Slip
from .equations.continua import elasticity, navier_stokes, stokes
from .equations.general import Equation
from .equations.measured import gridded
from .equations.operators import Operator, diffusion, helmholtz
from .equations.point_source import PointSource
from .equations.problem import Problem
from .errors import (
    AccuracyWarning,
    ConvergenceError,
    FileFormatError,
    InvalidProblemError,
    ResourceLimitError,
    SingularProblemError,
    SteklovError,
)
from .geometry.cuboids import Box, Boxes, Interval, Rectangle, Rectangles
from .geometry.curved import Annulus, Ball, Blocks, Disk, Patches
from .geometry.domain import Domain
from .geometry.paths import arc, segment, spline
from .geometry.shapes import Ellipse, Outline, Polygon, Regions
from .geometry.swept import extrude, revolve
from .geometry.tree import Tree
from .mesh_files.reading import read_mesh
from .modes.eigenvalues import eigs
from .scattering import Scatterer, Wave
from .solving.accuracy import Jump, Round, Shortfall
from .solving.adaptive import solve
from .solving.refiner import Refiner
from .solving.solution import Solution, load
from .solving.solver import BoundaryMap, Sensitivities, Solver, UpdateReport
from .stepping.evolution import TimeStep, evolve

__all__ = [
    "AccuracyWarning",
    "Annulus",
    "Ball",
    "Blocks",
    "BoundaryMap",
    "Box",
    "Boxes",
    "Condition",
    "ConvergenceError",
    "Dirichlet",
    "Disk",
    "Domain",
    "Ellipse",
    "Equation",
    "FileFormatError",
    "Flux",
    "Impedance",
    "Interval",
    "InvalidProblemError",
    "Jump",
    "Neumann",
    "Operator",
    "Outflow",
    "Outline",
    "Patches",
    "PointSource",
    "Polygon",
    "Problem",
    "Rectangle",
    "Rectangles",
    "Refiner",
    "Regions",
    "ResourceLimitError",
    "Robin",
    "Round",
    "Scatterer",
    "Sensitivities",
    "Shortfall",
    "SingularProblemError",
    "Slip",
    "Solution",
    "Solver",
    "SteklovError",
    "TimeStep",
    "Tree",
    "UpdateReport",
    "Wave",
    "arc",
    "diffusion",
    "eigs",
    "elasticity",
    "evolve",
    "extrude",
    "gallery",
    "gridded",
    "helmholtz",
    "load",
    "navier_stokes",
    "read_mesh",
    "revolve",
    "segment",
    "solve",
    "spline",
    "stokes",
]
__version__ = "0.4.0"


def __getattr__(name: str) -> _Any:
    if name in ("jax", "torch"):  # each imports its framework, so not before it is used
        return _importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


_lapack.connect()
_moved.register(_sys.modules[__name__])
