"""An adaptive direct solver for elliptic and Helmholtz problems. Start with `solve`."""

from . import _lapack, gallery
from .adaptive import solve
from .boundary import Condition, Dirichlet, Flux, Impedance, Neumann, Robin
from .domains import Annulus, Disk, Domain, Patches, Rectangle, Rectangles
from .errors import (
    AccuracyWarning,
    FileFormatError,
    InvalidProblemError,
    ResourceLimitError,
    SingularProblemError,
    SteklovError,
)
from .operators import Operator, diffusion, helmholtz
from .problem import Problem
from .refiner import Refiner
from .solution import Round, Solution
from .solver import BoundaryMap, Sensitivities, Solver, UpdateReport
from .tree import Tree

__version__ = "0.1.0"

_lapack.connect()
