"""Exact row reduction over Q(d, ...) and IBP reduction of Feynman integrals, by sampling over prime fields.

Names are imported on first use, which keeps the command quick to start.
"""

from importlib import import_module

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .algebra.rational import RationalFunction
    from .api.apart import apart
    from .api.black_box import reconstruct
    from .api.calculus import differential_equations, dimension_recurrence, shift_dimension
    from .api.crossings import cross_table
    from .api.evaluation import evaluate
    from .api.families import generate, masters, reduce
    from .api.integrands import partial_fractions, to_integrals
    from .api.points import reduce_points, solve_points
    from .api.scans import evaluate_points
    from .api.systems import solve
    from .api.transport import transport
    from .calculus.crossings import crossed
    from .errors import (
        BasisWarning,
        CheckError,
        CheckpointError,
        CheckpointWarning,
        ClusterError,
        FlintIBPError,
        InputError,
        JobWarning,
        LimitError,
        NameWarning,
        OutputError,
        PoleError,
        PoleWarning,
        PrecisionError,
        UnreducedWarning,
    )
    from .formats.differential_equations import DifferentialEquations
    from .formats.family import Family, read_families
    from .formats.lists import read_integrals, read_preferred
    from .formats.reduction import Reduction
    from .formats.sparse_matrices import read_matrix, write_matrix
    from .formats.systems import read_system, write_system
    from .formats.table_reader import read_table
    from .formats.values import Evaluation
    from .kira.jobs import run_jobs
    from .results.points import PointValues
    from .runtime.progress import Progress
    from .seeding.cells import Range
    from .systems.integral import Integral
    from .systems.system import Combination, LinearSystem

__version__ = "0.2.0"

_HOMES = {
    "api.apart": ["apart"],
    "api.black_box": ["reconstruct"],
    "api.calculus": ["differential_equations", "dimension_recurrence", "shift_dimension"],
    "api.crossings": ["cross_table"],
    "api.evaluation": ["evaluate"],
    "api.scans": ["evaluate_points"],
    "api.transport": ["transport"],
    "formats.values": ["Evaluation"],
    "api.integrands": ["partial_fractions", "to_integrals"],
    "calculus.crossings": ["crossed"],
    "formats.differential_equations": ["DifferentialEquations"],
    "errors": [
        "BasisWarning",
        "CheckError",
        "CheckpointError",
        "CheckpointWarning",
        "ClusterError",
        "FlintIBPError",
        "InputError",
        "JobWarning",
        "LimitError",
        "NameWarning",
        "OutputError",
        "PoleError",
        "PoleWarning",
        "PrecisionError",
        "UnreducedWarning",
    ],
    "formats.lists": ["read_integrals", "read_preferred"],
    "formats.sparse_matrices": ["read_matrix", "write_matrix"],
    "formats.systems": ["read_system", "write_system"],
    "formats.table_reader": ["read_table"],
    "systems.integral": ["Integral"],
    "formats.family": ["Family", "read_families"],
    "seeding.cells": ["Range"],
    "kira.jobs": ["run_jobs"],
    "runtime.progress": ["Progress"],
    "algebra.rational": ["RationalFunction"],
    "api.families": ["generate", "masters", "reduce"],
    "formats.reduction": ["Reduction"],
    "api.points": ["reduce_points", "solve_points"],
    "results.points": ["PointValues"],
    "api.systems": ["solve"],
    "systems.system": ["Combination", "LinearSystem"],
}
__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> object:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f".{home}", __name__), name)
    if name in ("matrices", "modular", "reference"):
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "matrices", "modular", "reference"]
