"""The first look at the functions: their denominators, and bounds on their numerators."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..algebra.rational import Polynomial, RationalFunction, polynomial_ring
from ..errors import LimitError
from ..modular.evaluation import Evaluator, monomial_values, multiply
from ..runtime.arrays import Array, distinct, distinct_rows
from ..sampling.sampler import Witness
from ..sampling.source import Source
from .denominators.factors import find_denominators
from .denominators.groups import Direction, axis_directions
from .denominators.large_factors import Reconstructor
from .denominators.lines import Scan, scan_lines
from .interpolation.grids import Grids
from .interpolation.monomials import count_by_total_degree, count_within

# In more variables, bounds on the degrees leave many monomials that do not occur, though no line shows gaps.
_MOST_DENSE_AXES = 4


class Divisors:
    """The polynomials in x that pieces are tested for. Holds no FLINT object, so it can be sent to workers."""

    def __init__(self, polynomials: Sequence[Polynomial], variable_count: int) -> None:
        self.evaluator = Evaluator([RationalFunction(polynomial) for polynomial in polynomials], variable_count)
        self.exponents = [np.array([list(map(int, row)) for row in part.monoms()], np.int32) for part in polynomials]
        self.coefficients = [list(map(int, polynomial.coeffs())) for polynomial in polynomials]
        degrees = [exponents.max(axis=0) for exponents in self.exponents]
        self.degrees = np.array(degrees, np.int32).reshape(len(polynomials), variable_count)
        self.total_degrees = np.array([exponents.sum(axis=1).max() for exponents in self.exponents], np.int32)


@dataclass(eq=False, repr=False)
class Ansatz:
    """Function f is x^shifts[f] * polynomial / product of factors^powers[f].

    The polynomial's exponents e obey e <= degrees[f] and weights @ e <= totals[f].
    """

    variables: Sequence[str]
    factors: list[Polynomial]
    powers: Array
    shifts: Array
    degrees: Array
    weights: Array
    totals: Array
    has_gaps: bool  # between the powers that occur along an axis

    @property
    def looks_sparse(self) -> bool:
        return self.has_gaps or len(self.variables) > _MOST_DENSE_AXES

    @property
    def base_functions(self) -> list[RationalFunction]:
        """The factors, then the reciprocal of each variable."""
        reciprocals = [1 / RationalFunction.variable(name, self.variables) for name in self.variables]
        return [*map(RationalFunction, self.factors), *reciprocals]

    @cached_property
    def bases(self) -> Evaluator:
        return Evaluator(self.base_functions, len(self.variables))

    @cached_property
    def base_powers(self) -> Array:
        """The product of the bases to these powers turns each function into its polynomial."""
        return np.hstack([self.powers, self.shifts.astype(np.int16)])

    @cached_property
    def divisors(self) -> Divisors:
        """The factors that are free of the first variable, and the other variables themselves."""
        factors = [factor for factor in self.factors if not factor.degrees()[0] and len(factor) > 1]
        variables = list(polynomial_ring(self.variables).gens()[1:]) if self.variables else []
        return Divisors(variables + factors, len(self.variables))

    @cached_property
    def linear_in_first(self) -> dict[int, tuple[int, int]]:
        """The linear factors in the first variable alone, by number, as their constant and their slope."""
        origin = [0] * len(self.variables)
        return {
            number: (int(factor(*origin)), int(factor.leading_coefficient()))
            for number, factor in enumerate(self.factors)
            if factor.degrees()[0] == sum(factor.degrees()) == 1
        }

    @cached_property
    def bounds(self) -> Array:
        return np.hstack([self.degrees, self.totals], dtype=np.int32)

    @cached_property
    def shapes(self) -> Array:
        """Functions with equal bounds have one number, and similar bounds have close numbers."""
        return distinct_rows(self.bounds.T, len(self.bounds))[1]

    @cached_property
    def sizes(self) -> Array:
        """How many monomials each polynomial's bounds allow."""
        examples = distinct(self.shapes)[0]
        return count_within(self.degrees[examples], self.weights, self.totals[examples])[self.shapes]

    @property
    def highest_degrees(self) -> tuple[list[int], int]:
        """The highest degree in each variable, and in all but the first together."""
        degrees = self.degrees.max(axis=0).tolist()
        return degrees, min([sum(degrees[1:]), *self.totals.max(axis=0).tolist()])

    def grid_size(self) -> int:
        """An upper bound on the monomials of all the polynomials together."""
        return int(count_within(self.degrees.max(axis=0)[None], self.weights, self.totals.max(axis=0)[None])[0])

    def without(self, functions: Array) -> "Ansatz":
        """With no room for their terms."""
        degrees, totals = self.degrees.copy(), self.totals.copy()
        degrees[functions] = totals[functions] = 0
        return replace(self, degrees=degrees, totals=totals)

    def expected(self, witness: Witness) -> Array:
        """Each polynomial's value."""
        prime, point, values = witness
        return multiply(values, monomial_values(self.base_powers, self.bases.at(prime, point), prime), prime)

    def refusal(self, reason: str) -> LimitError:
        return _refusal(reason, self.variables, self.degrees + self.shifts)


def _refusal(reason: str, variables: Sequence[str], degrees: Array) -> LimitError:
    found = ", ".join(f"{degree} in {name}" for name, degree in zip(variables, degrees.max(axis=0).tolist()))
    return LimitError(
        f"{reason}. The {len(degrees):,} numerators have degrees up to {found or 0}. Set variables to numbers (--set), "
        "ask for fewer targets or only their sum, choose other masters, or raise --max-samples and --memory"
    )


def find_ansatz(source: Source, grids: Grids, variables: Sequence[str], reconstruct: Reconstructor) -> Ansatz:
    """`reconstruct` is the whole reconstruction, which large denominators need in fewer variables."""
    count, scans = len(variables), dict[Direction, Scan]()

    def scan(label: str, directions: list[Direction]) -> list[Scan]:
        source.run.watch.stage("scanning", label)
        scans.update(zip(directions, scan_lines(source, grids[0], directions, source.all_functions)))
        return [scans[direction] for direction in directions]

    def by_function(columns: list[Array]) -> Array:
        return np.array(columns, np.int32).reshape(len(columns), len(source.all_functions)).T.copy()

    axes = scan(f"degrees in {', '.join(variables)}", axis_directions(count))
    highest, shifts = by_function([axis.degrees for axis in axes]), by_function([axis.lowest for axis in axes])
    degrees, terms = highest - shifts, by_function([axis.terms for axis in axes])
    directions = _worthwhile_totals(degrees.max(axis=0).tolist())
    weights = np.array(directions, np.int32).reshape(len(directions), count)
    totals = by_function([diagonal.degrees for diagonal in scan("total degrees", directions)])
    source.run.watch.stage("scanning", "denominators")
    try:
        factors, powers = find_denominators(source, grids, variables, scans, reconstruct)
    except LimitError as error:
        raise _refusal(str(error).partition(". The ")[0], variables, highest) from None
    has_gaps = bool(np.any(3 * terms.sum(axis=0) < 2 * (degrees + 1).sum(axis=0)))
    totals = np.maximum(totals - shifts @ weights.T, 0)
    return Ansatz(variables, factors, powers, shifts, degrees, weights, totals, has_gaps)


def _worthwhile_totals(degrees: list[int]) -> list[Direction]:
    """The sets of variables whose total degree is worth a line of samples.

    The first variable is d in IBP systems, and its degree is independent of the others' total.
    """
    count, gain = len(degrees), count_by_total_degree(degrees).sum() / (sum(degrees) + 8)
    return [(0,) + (1,) * (count - 1)] * int(count > 2 and gain > 4) + [(1,) * count] * int(count > 1 and gain > 12)
