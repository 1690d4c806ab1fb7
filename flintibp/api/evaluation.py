"""`evaluate`: from families and a point to numbers."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction
from math import log2
from typing import Any, Unpack

from .. import limits
from ..calculus.sums import Sum
from ..errors import BasisWarning, InputError, UnreducedWarning
from ..evaluation.amplitudes import plan_for, pole_order
from ..evaluation.exact import Complex, as_complex
from ..evaluation.laurent import Goal, find_series
from ..evaluation.plan import Plan
from ..evaluation.planner import Planner
from ..evaluation.results import Origin
from ..evaluation.sampler import Sampler
from ..formats.values import Evaluation
from ..integrals.family import Family
from ..runtime.options import Options
from ..sampling.run import Run, start_run
from ..systems.integral import Integral
from ..systems.system import Combination, TargetsLike
from .bases import Entries
from .families import Choices, Families, prepare_families
from .options import CommonOptions
from .prepared import Prepared
from .values import Values

# A reduction with fewer targets is over before a cluster has started, or a checkpoint is on disk.
_TARGETS_OF_A_LONG_REDUCTION = 40


def evaluate(
    family: Families,
    targets: TargetsLike,
    values: Values | None = None,
    *,
    digits: int = 16,
    through: int = 0,
    around: object = 4,
    auxiliary_lines: Sequence[int] | None = None,
    **options: Unpack[CommonOptions],
) -> Evaluation:
    """The Laurent series of integrals and Combinations through eps^through, where d = around - 2 eps.

    `values` gives each symbol an exact number. A mass may be complex, as in "1-I/10". With a value for d, the result
    is the value there. Each loop has the measure d^d k / (i pi^(d/2)), and each line q^2 - m^2 has +i0.

    >>> bubble = Family("B", ["k"], ["k", "k+p"], external_momenta=["p"], scalar_products={"p^2": "s"})
    >>> print(evaluate(bubble, ["B[1,1]"], {"s": 1}, digits=10))
    B[1,1] = (1.000000000)*eps^-1 + (1.422784335+3.141592654j) + O(eps^1)
    """
    wanted = Targets(family, targets)
    point, dimension = wanted.point(values or {})
    goal = wanted.goal(dimension, around, through, digits)
    identity = [*wanted.identity(), point, auxiliary_lines]
    with start_run(Options.from_keywords(dict(options)), lambda: identity) as run:
        return wanted.evaluate(point, goal, run, auxiliary_lines)


class Targets:
    """A user's integrals and Combinations, as sums in the families' symbols."""

    def __init__(self, family: Families, targets: TargetsLike) -> None:
        entries = Entries(family, targets)
        named = {item.name if isinstance(item, Combination) else item: item for item in entries.items}
        if not named:
            raise InputError("there is no integral to evaluate")
        if clashes := [x.name for x in entries.items if isinstance(x, Combination) and named[x.name].terms != x.terms]:
            raise InputError(f"two different combinations are called {clashes[0]}")
        self.names = list(named)
        self.sums: dict[str, Sum] = {str(name): entries.terms(item) for name, item in named.items()}
        used = {integral.family for terms in self.sums.values() for integral in terms}
        self.families = {name: family for name, family in entries.free.items() if name in used}
        self._symbols = [name for name in entries.variables if name != "d"]
        self._fixed = {name: Complex(x) for family in entries.families for name, x in family.values.items()}

    def identity(self) -> list[object]:
        return [*(family.identity() for family in self.families.values()), self.sums]

    def point(self, values: Values) -> tuple[dict[str, Complex], Fraction | None]:
        """The values of the symbols, and that of d if it has one."""
        point, dimension = read_point(values, self._symbols)
        point = self._fixed | point
        functions = [x for terms in self.sums.values() for x in terms.values()]
        for family in self.families.values():
            functions += [
                x for line in [*family.propagators, family.kinematics.external_products] for x in line.values()
            ]
        if missing := sorted({name for x in functions for name in x.used_variables()} - {"d", *point}):
            raise InputError(f"give a value for {', '.join(missing)}")
        return point, dimension

    def goal(self, dimension: Fraction | None, around: object, through: int, digits: int) -> Goal:
        loops = max((family.kinematics.loop_count for family in self.families.values()), default=0)
        goal = make_goal(dimension, around, through, digits)
        poles = max((pole_order(x, goal.dimension) for terms in self.sums.values() for x in terms.values()), default=0)
        return goal._replace(lowest=-2 * loops - poles, growth=log2(2 * loops + 2))

    def evaluate(
        self, point: Mapping[str, Complex], goal: Goal, run: Run, auxiliary_lines: Sequence[int] | None = None
    ) -> Evaluation:
        plan = self.plan(self.sums, point, run, auxiliary_lines)
        series = find_series(Sampler(plan, run, point), list(self.sums), goal)
        return Evaluation(self.names, series, point, Origin(self.families, self.sums, plan, goal))

    def plan(
        self, sums: Mapping[str, Sum], point: Mapping[str, Complex], run: Run, lines: Sequence[int] | None = None
    ) -> Plan:
        return plan_for(self.families, sums, point, lines, Planner(Reductions(run), run.watch))


def read_point(values: Values, symbols: Iterable[str]) -> tuple[dict[str, Complex], Fraction | None]:
    if not isinstance(values, Mapping):
        raise InputError(f'expected the values as a dictionary such as {{"s": 30}}, got {values!r:.80}')
    known = [*symbols, "d", "eps"]
    if unknown := [name for name in map(str, values) if name not in known]:
        raise InputError(f"cannot set {unknown[0]}: the variables are {', '.join(known)}")
    point = {str(name): as_complex(name, value) for name, value in values.items()}
    dimensions = {point.pop("d")} if "d" in point else set()
    if "eps" in point and "eps" not in symbols:
        real, imaginary = point.pop("eps")
        dimensions.add(Complex(4 - 2 * real, imaginary))
    if len(dimensions) > 1 or any(x.imag for x in dimensions):
        raise InputError("expected one real value for d, or for eps = (4 - d)/2")
    return point, dimensions.pop().real if dimensions else None


def make_goal(dimension: Fraction | None, around: object, through: int, digits: int) -> Goal:
    """For functions that have no pole in eps."""
    if not isinstance(digits, int) or not 0 < digits <= limits.DIGITS:
        raise InputError(f"expected digits from 1 to {limits.DIGITS:,}, got {digits!r}")
    if not isinstance(through, int) or abs(through) > limits.ORDER:
        raise InputError(f"expected through to be an integer from -{limits.ORDER} to {limits.ORDER}, got {through!r}")
    if (center := as_complex("around", around)).imag:
        raise InputError(f"expected around to be real, got {around!r}")
    if dimension is not None and (through or center.real != 4):
        raise InputError("a value for d gives no series; to expand there, give it as around")
    return Goal(center.real if dimension is None else dimension, 0, through, digits, 3, dimension is not None)


class Reductions:
    """Those of an evaluation. They share its progress, its budget and its seed."""

    def __init__(self, run: Run) -> None:
        self._run = run

    @contextmanager
    def __call__(
        self,
        families: Sequence[Family],
        targets: Sequence[Combination],
        preferred: Sequence[Integral] = (),
        basis: str | None = None,
    ) -> Iterator[Prepared]:
        options = self._options([*(family.identity() for family in families), targets, preferred, basis], len(targets))
        with warnings.catch_warnings():
            # Surplus or awkward masters cost time, but are evaluated like any others.
            warnings.simplefilter("ignore", BasisWarning)
            warnings.simplefilter("ignore", UnreducedWarning)
            with prepare_families(
                families, targets, Choices(preferred, basis=basis), None, options, is_sampled=True
            ) as prepared:
                yield prepared

    def _options(self, identity: Sequence[object], size: int) -> CommonOptions:
        run = self._run
        run.watch.advance()
        options: Any = {**vars(run.options), "seed": run.seed, "progress": run.progress, "checkpoint": None}
        options["memory"] = max(1, int(min(run.options.memory, run.watch.room())))
        if size < _TARGETS_OF_A_LONG_REDUCTION:
            options |= {"executor": None, "scheduler": None}
        elif run.checkpoint:
            from ..sampling.checkpoint import digest

            options["checkpoint"] = run.checkpoint.directory / "reductions" / digest(*identity)[:16]
        return options
