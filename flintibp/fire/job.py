"""From a config to its tables."""

import os
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from ..algebra.expression import variables_in
from ..algebra.rational import RationalFunction, usual_order
from ..api import families as api
from ..api.options import CommonOptions
from ..api.points import reduce_points
from ..errors import InputError
from ..formats.fire_families import read_problem
from ..formats.fire_problems import Coefficients
from ..formats.fire_tables import write_fire_tables
from ..formats.nested_lists import Leaf, ListFile
from ..integrals.family import Family
from ..integrals.symmetries import Sector
from ..results.points import PointValues
from ..seeding.method import highest_sectors
from ..systems.integral import Integral, problem_name
from ..systems.system import add_terms
from .config import Config
from .inputs import Rule, Rules, read_lists, read_rules
from .masters import ORDERING, in_order, preferred_by_level, symmetry_relations


class Job:
    """The invariants take their values as the files are read. The dimension takes its own last."""

    def __init__(self, config: Config, options: CommonOptions) -> None:
        self._config, self._options, values = config, options, config.values
        self._dimension = values.pop("d", None)
        self._problem = read_problem(config.start_file, problem_name(config.problem), Family, values)
        family = self._problem.family
        self._targets = list(dict.fromkeys(read_lists(config.integrals, family)))
        self._preferred = read_lists(config.preferred, family)
        self._rules = read_rules(config.rules, family, values)
        self._listed_masters = read_lists([config.master_file] if config.master_file else [], family)
        self._allowed = _allowed_lines(config, family)
        self._check_input()

    def _check_input(self) -> None:
        config, family = self._config, self._problem.family
        if outside := [x for x in self._targets if x.sector & ~self._allowed]:
            raise InputError(f"{outside[0]} has a denominator outside the top sector of #problem; widen that")
        in_rules = (x.used_variables() for rule in self._rules.values() for x in rule.values())
        used = set(family.variables).union(*in_rules, variables_in([self._dimension or ""]))
        if config.prime and (free := sorted(used - config.values.keys())):
            raise InputError(f"modulo a prime, #variables must give each a value; missing: {', '.join(free)}")
        count = len(self._listed_masters)
        if config.master_range and not 1 <= config.master_range[0] <= config.master_range[1] <= count:
            raise InputError(f"expected a range of masters within 1-{count} for {config.master_file}")

    def _exists(self, integral: Integral) -> bool:
        return not integral.sector & ~self._allowed and integral.sector not in self._problem.zero_sectors

    def run(self) -> str:
        """Returns a summary."""
        config = self._config
        rules, masters = self._reduce(list(filter(self._exists, self._targets)))
        rules |= {target: {} for target in self._targets if not self._exists(target)}
        rules, masters = self._with_rules(rules, masters)
        if config.master_range:
            first, last = config.master_range
            dropped = set(self._listed_masters) - set(self._listed_masters[first - 1 : last])
            rules = {target: {x: c for x, c in rule.items() if x not in dropped} for target, rule in rules.items()}
            rules |= {target: {} for target in self._targets if target in dropped}
            masters = [master for master in masters if master not in dropped]
        wanted = [] if config.wants_masters_only else in_order(rules)[::-1]
        table = {target: self._as_written(target, rules[target]) for target in wanted}
        write_fire_tables(config.output, config.problem, table, masters)
        return f"{config.output}: {len(table):,} rules in {len(masters):,} masters"

    def _reduce(self, targets: list[Integral]) -> tuple[Rules, list[Integral]]:
        if not targets:
            return {}, []
        family, arguments = self._choose_masters(targets)
        if self._config.wants_masters_only:
            return {}, api.masters(family, targets, **arguments)
        is_number = self._dimension is not None and not variables_in([self._dimension])
        if is_number and family.variables == ("d",):
            return _at_a_point(reduce_points(family, targets, {"d": [self._dimension]}, **arguments))
        table = api.reduce(family, targets, values={"d": self._dimension} if is_number else None, **arguments)
        return dict(table), table.masters

    def _choose_masters(self, targets: list[Integral]) -> tuple[Family, dict[str, Any]]:
        """The family and the arguments that give FIRE's masters. Where any are preferred, that takes a first look."""
        config, tops = self._config, _highest(targets)
        arguments: dict[str, Any] = {"ordering": ORDERING, "symmetries": config.has_lbases, **self._options}

        def are_reached(integrals: Iterable[Integral]) -> list[Integral]:
            """Symmetries may carry a master into any sector."""
            existing = filter(self._exists, integrals)
            return [x for x in existing if config.has_lbases or any(x.sector & ~top == 0 for top in tops)]

        left_sides = are_reached(self._rules)
        right_sides = (x for left in left_sides for x in self._rules[left] if x not in self._rules)
        forced = are_reached([*right_sides, *(x for x in self._listed_masters if x not in self._rules)])
        preferred = {*are_reached(self._preferred), *left_sides, *forced}
        symmetries = [x for x in self._problem.symmetries if x.places != tuple(sorted(x.places))]
        family = self._problem.below(_highest([*targets, *preferred]))
        mapped = self._problem.mapped_sectors if config.has_lbases else frozenset()
        if not (preferred or symmetries or mapped or config.pos_pref not in (0, 1)):
            return family, arguments
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            usual = api.masters(family, [*targets, *preferred], ordering=ORDERING, symmetries=False, **self._options)
        preferred |= preferred_by_level(usual, preferred, config.pos_pref)
        relations = symmetry_relations(usual, symmetries, self._exists)
        related = [integral for relation in relations for integral in relation]
        ordered = [*in_order(forced), *in_order({*usual, *preferred, *related} - set(forced), preferred, mapped)]
        family = self._problem.below(_highest([*targets, *ordered]))
        return family, arguments | {"preferred": ordered, "relations": relations}

    def _with_rules(self, reduced: Rules, masters: list[Integral]) -> tuple[Rules, list[Integral]]:
        """Each master that has a rule in the config is replaced."""
        if not self._rules.keys() & set(masters):
            return reduced, masters
        replaced = {master: self._resolved(master, ()) for master in masters if master in self._rules}
        rules = {target: _substituted(rule, replaced) for target, rule in reduced.items()}
        rules |= {target: replaced[target] for target in self._targets if target in replaced}
        left = {*masters, *(x for rule in replaced.values() for x in rule)} - replaced.keys()
        return rules, in_order(left)

    def _resolved(self, integral: Integral, path: tuple[Integral, ...]) -> Rule:
        if integral in path:
            raise InputError(f"the rules for {integral} go round in a circle")
        rule = {x: c for x, c in self._rules[integral].items() if x.sector not in self._problem.zero_sectors}
        return _substituted(rule, {x: self._resolved(x, (*path, integral)) for x in rule if x in self._rules})

    def _as_written(self, target: Integral, rule: Rule) -> dict[Integral, object]:
        terms = {master: self._at_dimension(rule[master]) for master in in_order(rule)}
        if prime := self._config.prime:
            return _residues(target, terms, prime)
        return {master: coefficient for master, coefficient in terms.items() if coefficient}

    def _at_dimension(self, function: RationalFunction) -> RationalFunction:
        if self._dimension is None or "d" not in function.used_variables():
            return function
        text = str(function)
        values = {name: value for name, value in self._config.values.items() if name != "d"} | {"d": self._dimension}
        return Coefficients(ListFile("#variables", ""), [text], values).read(Leaf(text, 0))


def run_config(config: Config, options: CommonOptions) -> str:
    """Returns a summary."""
    if config.keeps_output and os.path.exists(config.output):
        return f"{config.output} exists already, and #output with ! keeps it"
    job = Job(config, options)
    os.makedirs(os.path.dirname(config.output) or ".", exist_ok=True)
    return job.run()


def _at_a_point(found: PointValues) -> tuple[Rules, list[Integral]]:
    """The general coefficients' values, also where a pivot vanishes, as it may at a small whole d."""
    if found.poles:
        raise InputError(f"the coefficient of {found.poles[0].master} in {found.poles[0].target} has a pole at this d")
    rules = {target: {x: RationalFunction.constant(c) for x, c in rule.items()} for target, rule in found[0].items()}
    return rules, found.masters


def _allowed_lines(config: Config, family: Family) -> int:
    first, last = config.positive_lines or (1, len(family))
    if not 1 <= first <= last <= len(family):
        raise InputError(f"expected the bounds in #problem within 1 to {len(family)}, got |{first},{last}|")
    return (1 << last) - (1 << first - 1)


def _highest(integrals: Iterable[Integral]) -> list[int]:
    return [sector.number for sector in highest_sectors(Sector(x.family, x.sector) for x in integrals)]


def _substituted(rule: Rule, replaced: Rules) -> Rule:
    terms = [(master, c) for master, c in rule.items() if master not in replaced]
    products = [(x, c, factor) for master, c in rule.items() for x, factor in replaced.get(master, {}).items()]
    factors = [*rule.values(), *(factor for *_, factor in products)]
    variables = usual_order(name for factor in factors for name in factor.variables)
    terms = [(master, c.in_variables(variables)) for master, c in terms]
    return add_terms([*terms, *((x, a.in_variables(variables) * b.in_variables(variables)) for x, a, b in products)])


def _residues(target: Integral, terms: Mapping[Integral, RationalFunction], prime: int) -> dict[Integral, object]:
    """FIRE's primes are too large for the kernels, so they come last, after the exact values."""
    residues: dict[Integral, object] = {}
    for master, coefficient in terms.items():
        if not (below := int(coefficient.denominator.leading_coefficient() % prime)):
            raise InputError(f"the coefficient of {master} in {target} has a pole modulo {prime}; choose other values")
        if residue := int(coefficient.numerator.leading_coefficient() % prime) * pow(below, -1, prime) % prime:
            residues[master] = residue
    return residues
