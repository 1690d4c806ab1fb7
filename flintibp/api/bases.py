"""A basis of integrals, and the matrices of sums in it: what derivatives and shifts of the dimension share."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ..algebra.expression import as_functions
from ..algebra.rational import RationalFunction
from ..calculus.crossings import with_crossed
from ..calculus.functions import Matrix, with_dimension
from ..calculus.sums import Sum
from ..errors import InputError
from ..results.table import Statistics
from ..seeding.cells import Range
from ..storage.functions import PackedFunctions
from ..storage.lazy import LazyFunctions
from ..systems.integral import Integral
from ..systems.system import Combination, Target, add_terms, set_variables
from .elements import RATIONAL, Element, as_element
from .entries import as_entries, as_families, families_in_use
from .families import Choices, Families, prepare_families
from .options import CommonOptions
from .prepared import Outline
from .systems import as_list
from .values import Numbers, Values, numbers_for, split_fixed, variables_of_sums, with_d_for_eps

# Each gives one row of a matrix from one element of the basis.
Operator = Callable[[Sum], Sum]
Operators = Mapping[str, Operator]
_ITSELF = "the element"
_NAMED = 12


class Entries:
    """Integrals and combinations, with the crossed families that they name.

    `free` has the families with no symbol set to a number, and with the combinations' own symbols.
    """

    def __init__(self, family: Families, items: Any) -> None:
        given = as_families(family)
        items = [_rational(as_element(item, given)) for item in listed(items)]
        names = [x for item in items for x in (item.terms if isinstance(item, Combination) else [item])]
        integrals = [Integral.parse(x) if isinstance(x, str) else x for x in names]
        named = [x.family for x in integrals if isinstance(x, Integral)]
        self.families = as_families(with_crossed(given, named))
        self.symbols = list(dict.fromkeys(name for item in self.families for name in item.symbols))
        entries = as_entries(items, self.families)
        others = sorted(variables_of_sums(entries) - {"d", "eps", *self.symbols})
        invariants = dict.fromkeys([*self.symbols, *others], 0)
        self.free = {item.name: item.replace(values={}, invariants=invariants) for item in self.families}
        self.variables = self.free[self.families[0].name].variables
        self.items = [Combination(x.name, self.terms(x)) if isinstance(x, Combination) else x for x in entries]

    def terms(self, item: Any) -> Sum:
        """A coefficient may be written in eps."""
        if not isinstance(item, Combination):
            return {item: RationalFunction.constant(1, self.variables)}
        _, functions = as_functions(list(item.terms.values()), place=lambda _: str(item.name))
        return add_terms(zip(item.terms, (with_dimension(function, self.variables) for function in functions)))


def listed(items: Any) -> list[Any]:
    return [items] if isinstance(items, Range) else as_list(items)


def _rational(item: Any) -> Any:
    if isinstance(item, Element) and not item.is_rational:
        raise InputError(f"{item.name} holds a root or a symbolic power, which only differential_equations takes")
    return Combination(item.name, item.parts.get(RATIONAL, {})) if isinstance(item, Element) else item


class Matrices(NamedTuple):
    matrices: dict[str, Matrix]
    symbols: tuple[str, ...]
    statistics: Statistics


class Basis(Entries):
    """Without items, or for "factorized", it starts from the masters of all integrals with a dot or two numerators."""

    def __init__(
        self, family: Families, items: Any, choices: Choices, values: Values | None, options: CommonOptions
    ) -> None:
        self._factorized = isinstance(items, str) and items == "factorized"
        self.is_given = items is not None and not self._factorized
        super().__init__(family, items if self.is_given else ())
        self._choices, self._options = choices, options
        if self.is_given:
            sums = [*self.items, *as_entries([Combination("", terms) for terms in choices.relations], self.families)]
            named = {x.family for item in sums for x in (item.terms if isinstance(item, Combination) else [item])}
            self.free = {item.name: item for item in families_in_use(list(self.free.values()), named)}
        numbers = numbers_for(list(self.free.values()), [], with_d_for_eps(self.families, values or {}))
        self.values: Numbers = {name: x for item in self.families for name, x in item.values.items()} | numbers
        self._given = {name: x for name, x in numbers.items() if name in ("d", *self.symbols)}
        self._others = {name: x for name, x in numbers.items() if name not in self._given}
        if not self.is_given:
            with self._search([Range(None, 2, 0), Range(None, 0, 1)], ()) as prepared:
                self.items = prepared.masters()
        if not self.items:
            raise InputError("the basis is empty" if self.is_given else "all integrals of the family vanish")

    def has_value(self, operator: Operator) -> bool:
        """Whether it applies to the basis, and has no pole at the values."""
        try:
            below = {str(x.denominator): x.denominator for y in self.items for x in operator(self.terms(y)).values()}
            set_variables([1 / RationalFunction(x) for x in below.values()], self.variables, self.values)
        except InputError:
            return False
        return True

    def complete(self, operators: Operators) -> None:
        """Append masters until the operators lead nowhere else."""
        while True:
            with self._search(*self._sums(operators)) as prepared:
                missing = self._missing(prepared.outline())
            if not missing:
                break
            self.items += missing
        if self._factorized:
            self._factorized = False
            with self._search(self._sums(operators)[0], (), "factorized") as prepared:
                self.items = prepared.masters()
            self.complete(operators)

    def matrices(self, operators: Operators, prime: int | None, image: Operator | None = None) -> Matrices:
        """With `image`, the rows are sums of the elements' images under it, and not of the elements."""
        targets, preferred = self._sums(operators, image)
        fixed, point = (self._given, {}) if prime is None else split_fixed(self.families, self._given)
        choices = self._choices._replace(preferred=preferred)
        with prepare_families(self.families, targets, choices, fixed, self._options, is_sampled=not prime) as prepared:
            if missing := self._missing(prepared.outline()):
                raise InputError(f"the basis is incomplete: it lacks {_listed(missing)}; add them, or use complete")
            table = prepared.reduction() if prime is None else prepared.reduction_modulo(prime, point)
        if isinstance(functions := table.solution.functions, PackedFunctions):
            table.solution = replace(table.solution, functions=LazyFunctions(**vars(functions)))
        symbols = tuple(name for name in self.variables if name not in self.values)
        zero, places = RationalFunction.constant(0, symbols), range(len(self.items))

        def row(name: Hashable) -> list[RationalFunction]:
            rule = table.get(name, {})
            return [rule[place].in_variables(symbols) if place in rule else zero for place in map(_Element, places)]

        assert table.statistics
        return Matrices({key: [row(_Row(key, i)) for i in places] for key in operators}, symbols, table.statistics)

    def _search(self, targets: Sequence[Target], preferred: Sequence[Target], basis: str | None = None) -> Any:
        choices = self._choices._replace(preferred=preferred, basis=basis)
        return prepare_families(self.families, targets, choices, self._given, for_search(self._options))

    def _sums(self, operators: Operators, image: Operator | None = None) -> tuple[list[Combination], list[Combination]]:
        """The targets and the preferred masters. Each element is a target too, which shows if it depends on others."""
        elements = list(map(self.terms, self.items))
        if not all(elements):
            raise InputError(f"the basis is dependent: {self._label(elements.index({}))} vanishes")
        images = list(map(image, elements)) if image else elements
        rows = [Combination(_Row(_ITSELF, place), terms) for place, terms in enumerate(images)]
        for key, operator in operators.items():
            rows += [Combination(_Row(key, place), operator(terms)) for place, terms in enumerate(elements)]
        preferred = [Combination(_Element(place), terms) for place, terms in enumerate(images)]
        return [x.substitute(self._others) for x in rows if x.terms], [x.substitute(self._others) for x in preferred]

    def _missing(self, outline: Outline) -> list[Integral]:
        """The masters that the rows need besides the basis, which must be independent."""
        masters = outline.masters_of()
        missing = [master for master in masters if isinstance(master, Integral)]
        surplus = [place for place in range(len(self.items)) if _Element(place) not in masters]
        if surplus:
            reasons = [self._reason(place, outline.masters_of([_Row(_ITSELF, place)])) for place in surplus]
            lacks = f". It also lacks {_listed(missing)}" * bool(missing)
            raise InputError(f"the basis is dependent: {_listed(reasons, '; ')}{lacks}")
        return missing

    def _reason(self, place: int, needed: Sequence["_Element"]) -> str:
        others = _listed([self._label(element.place) for element in needed])
        return f"{self._label(place)} " + (f"follows from {others}" if needed else "vanishes")

    def _label(self, place: int) -> str:
        item = self.items[place]
        return f"{item.name if isinstance(item, Combination) else item} (element {place + 1})"


class _Element(NamedTuple):
    place: int


class _Row(NamedTuple):
    key: str
    place: int


def for_search(options: CommonOptions) -> CommonOptions:
    """A search for masters takes few samples, here. Only the main run is kept, spread out and checked."""
    return {**options, "checkpoint": None, "executor": None, "scheduler": None, "mode": None}


def _listed(items: Sequence[Any], separator: str = ", ") -> str:
    rest = f" and {len(items) - _NAMED} more" * (len(items) > _NAMED)
    return separator.join(map(str, items[:_NAMED])) + rest
