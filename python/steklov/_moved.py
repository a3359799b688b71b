"""The modules of release 0.1 under their names then, by which its pickles find their classes."""

import sys
from importlib import import_module
from types import ModuleType

_HOMES = {
    "adaptive": ["solving.adaptive"],
    "boundary": ["equations.boundary"],
    "data": ["equations.data"],
    "domains": ["geometry.cuboids", "geometry.curved"],
    "eigenvalues": ["modes.eigenvalues"],
    "evolution": ["stepping.evolution"],
    "measured": ["equations.measured"],
    "operators": ["equations.operators"],
    "problem": ["equations.problem"],
    "refiner": ["solving.refiner"],
    "solution": ["solving.solution"],
    "solver": ["solving.solver"],
    "storage": ["solving.solution"],
    "tree": ["geometry.tree"],
}


def register(package: ModuleType) -> None:
    for name, homes in _HOMES.items():
        module = ModuleType(f"{package.__name__}.{name}")
        for home in homes:
            members = vars(import_module(f"{package.__name__}.{home}"))
            vars(module).update({key: members[key] for key in members if not key.startswith("__")})
        sys.modules[module.__name__] = module
        setattr(package, name, module)
