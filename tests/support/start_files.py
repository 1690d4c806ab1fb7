"""Writes a family's start file as FIRE does, with SymPy and the reference. It shares no code with the recovery."""

import textwrap
from itertools import combinations, product
from random import Random

import sympy
from sympy.polys.matrices import DomainMatrix

from flintibp.reference.identities import Definition, Identities


class Operators:
    """Each maps (shift, number of an index or 0) to a coefficient."""

    def __init__(self, family):
        definition = family.definition
        self._symbols = {name: sympy.Symbol(name) for name in [*family.variables, *family.kinematics.momenta]}
        self.field = sympy.QQ.frac_field(*map(self._symbols.get, family.variables))
        self._ring, *momenta = sympy.ring(family.kinematics.momenta, self.field)
        self.loops, self.legs = momenta[: family.kinematics.loop_count], momenta[family.kinematics.loop_count :]
        self._gram = {self._read(left).LM: self._read(right) for left, right in definition["scalar_products"]}
        lines = [(self._read(text), self._read(mass)) for text, mass in definition["propagators"]]
        self._lines = [(x**2 if max(map(sum, x.monoms())) == 1 else x) - mass for x, mass in lines]
        self._products = [(a * b).LM for i, a in enumerate(self.loops) for b in momenta[i:]] + [self._ring.zero_monom]
        rows = list(map(self._coordinates, [*self._lines, self._ring.one]))
        self._back = DomainMatrix(rows, (len(rows), len(rows)), self.field).inv()

    def _read(self, text):
        return self._ring(sympy.sympify(text.replace("^", "**"), self._symbols))

    def _coordinates(self, scalar):
        terms = (self._gram.get(monomial, self._ring({monomial: 1})) * x for monomial, x in scalar.items())
        reduced = sum(terms, self._ring.zero)
        return [reduced.get(monomial, self.field.zero) for monomial in self._products]

    def of(self, changes):
        """For the vector field that changes each of these momenta so."""
        size, terms = len(self._lines), {}
        for raised, line in enumerate(self._lines):
            change = sum((line.diff(momentum) * vector for momentum, vector in changes), self._ring.zero)
            in_lines = DomainMatrix([self._coordinates(change)], (1, size + 1), self.field) * self._back
            for lowered, x in enumerate(in_lines.to_list_flat()):
                terms[tuple((i == raised) - (i == lowered) for i in range(size)), raised + 1] = -x
        divergence = sum((vector.diff(momentum) for momentum, vector in changes), self._ring.zero)
        terms[(0,) * size, 0] = divergence.coeff(1) * self.field(self._symbols["d"])
        return {key: x for key, x in terms.items() if x}

    def ibp(self):
        return [self.of([(k, q)]) for k in self.loops for q in [*self.loops, *self.legs]]

    def lorentz(self):
        def dot(a, b):
            return self._gram[(a * b).LM]

        return [self.of([(p, a * dot(b, p) - b * dot(a, p)) for p in self.legs]) for a, b in combinations(self.legs, 2)]

    def generators(self):
        """Lee's L + E + 1, of which the others are commutators."""
        first, turns = self.loops[0], zip(self.loops, [*self.loops[1:], self.loops[0]])
        fields = [*([turn] for turn in turns), *([(first, p)] for p in self.legs), [(first, first)]]
        return list(map(self.of, fields))

    def mixed(self, seed):
        random, operators = Random(seed), [*self.ibp(), *self.lorentz()]
        for _ in operators:
            a, b = random.sample(range(len(operators)), 2)
            left, right, factor = operators[a], operators[b], random.choice([-2, -1, 1, 3])
            operators[a] = {key: x for key in left | right if (x := left.get(key, 0) + factor * right.get(key, 0))}
        return random.sample(operators, len(operators))


def start_text(family, operators=None, symmetries=(), old_form=False, zero_sectors=()):
    operators = Operators(family).ibp() if operators is None else operators
    size, lines = len(family), ["Null\n" + f"ExampleDimension[0] = {len(family)}", "ProblemNumber = 0"]
    lines.append(f"SBasis0L[0] = {len(operators)}")
    shifts = [sorted({shift for shift, _ in operator}) for operator in operators]
    lines += [f"SBasis0D[0, {number}] = {_listed(own)}" for number, own in enumerate(shifts, 1)]
    for number, operator in enumerate(operators, 1):
        for shift in shifts[number - 1]:
            pairs = [(str(x).replace("**", "^"), index) for (own, index), x in operator.items() if own == shift]
            value = " + ".join(f"({x})" + f"*a[{i}]" * bool(i) for x, i in pairs) if old_form else _listed(pairs)
            lines.append(f"SBasis0C[0, {number}, {_listed(shift)}] = {value}")
    lines.append(f"SBasisS[0] = {_listed([(x, [1] * size, [0] * size) for x in [range(1, size + 1), *symmetries]])}")
    vanishes, top = _zero_test(family), (family.top_sectors or [(1 << size) - 1])[0].bit_length()
    for present in product((0, 1), repeat=top):
        indices = (*present, *[0] * (size - top))
        is_zero = vanishes(indices) or sum(x << i for i, x in enumerate(indices)) in zero_sectors
        lines.append(f"SBasisR[0, {_listed([2 * x - 1 for x in indices])}] = {is_zero}")
    lines += ["SBasisRL[0] = 0", "HPI[0] = {}"]
    wrap = textwrap.TextWrapper(78, subsequent_indent="     ", break_on_hyphens=False, replace_whitespace=False)
    return "\n \n".join(map(wrap.fill, lines)) + "\n"


def _listed(item):
    return "{" + ", ".join(map(_listed, item)) + "}" if isinstance(item, list | tuple | range) else str(item)


def _zero_test(family):
    parts = map(
        family.definition.get, ("loop_momenta", "external_momenta", "conservation", "propagators", "scalar_products")
    )
    definition = Definition(*parts, frozenset(cut - 1 for cut in family.definition["cuts"]))
    return Identities(definition, {x: 7**20 + n**9 for n, x in enumerate(family.variables)}, 2**61 - 1).vanishes


def list_text(integrals):
    return _listed([(1, integral.indices) for integral in integrals])
