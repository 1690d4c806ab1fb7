"""flintibp for SymPy: matrices and equations in, ordinary SymPy objects out. Importing it changes nothing.

`linear_algebra` and `equations` have the calls on matrices, and `integrals`, `calculus` and `evaluation` those on
Feynman integrals. `plugin` has `accelerate()`. `testing`, `strategies` and `pytest_plugin` serve other projects'
tests. `errors` has the exceptions, `_types` the names of types, and `_versions` what differs between the versions of
SymPy.

Each private package builds on those before it: `_atoms`, `_conversion`, `_zero_tests`, `_operands`. On the calls rest
`_acceleration` and `_claims`.

Names are imported on first use, so that the pytest plugin does not load SymPy into every test run.
"""

from importlib import import_module

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flintibp.matrices import statistics

    from .calculus import (
        cross_table,
        crossed,
        differential_equations,
        dimension_recurrence,
        dot,
        partial_fractions,
        shift_dimension,
        to_integrals,
        to_matrices,
    )
    from .equations import linsolve
    from .evaluation import evaluate, evaluate_points, to_expression, transport
    from .integrals import Family, apart, reduce, to_rules
    from .linear_algebra import (
        LUsolve,
        adjugate,
        charpoly,
        columnspace,
        det,
        gauss_jordan_solve,
        inv,
        nullspace,
        rank,
        rref,
        rref_den,
        singular_factors,
        solve,
    )
    from .plugin import accelerate, disable, enable

_HOMES = {
    "linsolve": "equations",
    **dict.fromkeys(["Family", "apart", "reduce", "to_rules"], "integrals"),
    **dict.fromkeys(["differential_equations", "to_matrices", "dimension_recurrence", "shift_dimension"], "calculus"),
    **dict.fromkeys(["evaluate", "evaluate_points", "transport", "to_expression"], "evaluation"),
    **dict.fromkeys(["dot", "to_integrals", "partial_fractions", "crossed", "cross_table"], "calculus"),
    **dict.fromkeys(
        [
            "LUsolve",
            "adjugate",
            "charpoly",
            "columnspace",
            "det",
            "gauss_jordan_solve",
            "inv",
            "nullspace",
            "rank",
            "rref",
            "rref_den",
            "singular_factors",
            "solve",
            "statistics",
        ],
        "linear_algebra",
    ),
    **dict.fromkeys(["accelerate", "disable", "enable"], "plugin"),
}
__all__ = sorted(_HOMES)

# Options for every call that does not give its own. `pytest --flintibp-mode` sets them.
defaults: dict[str, object] = {}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "defaults"]
