"""Derives and compares the published systems of the shared data, and finds denominators that do not factorize."""

import json
import re
from fractions import Fraction

import flintibp
from flintibp.algebra.expression import Parser
from flintibp.algebra.rational import factorize

from . import SHARED

FOLDER = SHARED / "differential"
PUBLISHED = ["canonica-dbox", "canonica-dboxNP", "canonica-drellYan", "canonica-tripleBox", "henn-dbox"]


def derive_and_compare(name, **options):
    folder = FOLDER / name
    family = flintibp.Family.from_config(folder)
    return (_compare_henn if name == "henn-dbox" else _compare_canonica)(folder, family, options)


def _compare_canonica(folder, family, options):
    system = flintibp.differential_equations(family, flintibp.read_preferred(folder / "basis"), **options)
    assert list(system.matrices) == family.symbols
    renamed = dict(zip(system.symbols[1:], "xy"))
    ours = system.change_variables(renamed).in_epsilon()
    text = (folder / "matrix.m").read_text().partition("=")[2].replace("\\\n", "")
    expected = list(map(Parser(ours.variables).function, re.sub(r"[{};]", "", text).split(",")))
    assert [entry for name in renamed.values() for row in ours.matrices[name] for entry in row] == expected
    return system


def _compare_henn(folder, family, options):
    published = json.loads((folder / "system.json").read_text())
    basis = [flintibp.Combination(f"g{i}", {name: factor}) for i, (factor, name) in enumerate(published["basis"])]
    system = flintibp.differential_equations(family, basis, **options)
    ours = system.change_basis(["(-s)^(2*eps)"] * len(basis)).change_variables({"t": "x*s"})
    assert ours.is_epsilon_form()
    letters = {str(letter): matrix for letter, matrix in ours.letters().items()}
    a, b = ([list(map(Fraction, row)) for row in published[key]] for key in "ab")
    assert letters == {"x": a, "x+1": b}
    return system


def mixed_factors(functions):
    """The factors of the denominators that hold both d and another variable."""
    denominators = {str(function.denominator): function.denominator for function in functions}
    factors = {str(factor): factor for below in denominators.values() for factor, _ in factorize(below)[1]}
    used = {text: flintibp.RationalFunction(factor).used_variables() for text, factor in factors.items()}
    return sorted(text for text, names in used.items() if "d" in names and len(names) > 1)
