"""Exact row reduction over Q(d, ...) and IBP reduction of Feynman integrals, by sampling over prime fields.

Names are imported on first use, which keeps the command quick to start.
"""

from importlib import import_module

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .black_box import reconstruct
    from .errors import (
        CheckError,
        CheckpointError,
        ClusterError,
        FlintIBPError,
        InputError,
        LimitError,
        OutputError,
        UnreducedWarning,
    )
    from .formats.kira_config import read_families
    from .formats.lists import read_integrals, read_preferred
    from .formats.systems import read_system, write_system
    from .formats.table_reader import read_table
    from .integral import Integral
    from .integrals.family import Family
    from .integrals.seeds import Range
    from .jobs import run_jobs
    from .progress import Progress
    from .rational import RationalFunction
    from .reducer import generate, masters, reduce
    from .reduction import Reduction
    from .solver import solve
    from .system import Combination, LinearSystem

__version__ = "0.1.0"

_HOMES = {
    "black_box": ["reconstruct"],
    "errors": [
        "CheckError",
        "CheckpointError",
        "ClusterError",
        "FlintIBPError",
        "InputError",
        "LimitError",
        "OutputError",
        "UnreducedWarning",
    ],
    "formats.kira_config": ["read_families"],
    "formats.lists": ["read_integrals", "read_preferred"],
    "formats.systems": ["read_system", "write_system"],
    "formats.table_reader": ["read_table"],
    "integral": ["Integral"],
    "integrals.family": ["Family"],
    "integrals.seeds": ["Range"],
    "jobs": ["run_jobs"],
    "progress": ["Progress"],
    "rational": ["RationalFunction"],
    "reducer": ["generate", "masters", "reduce"],
    "reduction": ["Reduction"],
    "solver": ["solve"],
    "system": ["Combination", "LinearSystem"],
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
