"""An adaptive direct solver for elliptic and Helmholtz problems. Start with `solve`."""

from . import _lapack, gallery
from .adaptive import solve
from .boundary import Condition, Dirichlet, Flux, Impedance, Neumann, Robin
from .domains import Annulus, Disk, Domain, Patches, Rectangle, Rectangles
from .eigenvalues import eigs
from .errors import (
    AccuracyWarning,
    FileFormatError,
    InvalidProblemError,
    ResourceLimitError,
    SingularProblemError,
    SteklovError,
)
from .evolution import TimeStep, evolve
from .measured import gridded
from .operators import Operator, diffusion, helmholtz
from .problem import Problem
from .refiner import Refiner
from .scattering import Scatterer, Wave
from .solution import Round, Solution
from .solver import BoundaryMap, Sensitivities, Solver, UpdateReport
from .storage import load
from .tree import Tree

__all__ = [
    "AccuracyWarning",
    "Annulus",
    "BoundaryMap",
    "Condition",
    "Dirichlet",
    "Disk",
    "Domain",
    "FileFormatError",
    "Flux",
    "Impedance",
    "InvalidProblemError",
    "Neumann",
    "Operator",
    "Patches",
    "Problem",
    "Rectangle",
    "Rectangles",
    "Refiner",
    "ResourceLimitError",
    "Robin",
    "Round",
    "Scatterer",
    "Sensitivities",
    "SingularProblemError",
    "Solution",
    "Solver",
    "SteklovError",
    "TimeStep",
    "Tree",
    "UpdateReport",
    "Wave",
    "diffusion",
    "eigs",
    "evolve",
    "gallery",
    "gridded",
    "helmholtz",
    "load",
    "solve",
]
__version__ = "0.2.0"

_lapack.connect()
