"""The public DifferentialEquations, which can be written for Mathematica or as JSON."""

import json
import os
import re
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from ..algebra.rational import RationalFunction, factorize, polynomial_ring, polynomial_text
from ..calculus.equations import DifferentialSystem
from ..calculus.functions import with_dimension
from ..errors import InputError
from ..runtime.machine import usable_cores
from ..runtime.watch import Watch
from ..systems.integral import Integral
from ..systems.system import Combination
from ..tasks.interface import Workers
from .names import check_words, warn_of_words
from .output import output_file
from .text import PathLike

Texts = list[list[str]]  # of a matrix

FORMAT, VERSION = "flintibp-differential-equations", 1
_SUFFIXES = {".m": "mathematica", ".wl": "mathematica", ".json": "json"}
_ASSIGNED = frozenset({"masters", "invariants", "aFull", "fixedValues", "aFixed"})


class DifferentialEquations(DifferentialSystem):
    __doc__ = DifferentialSystem.__doc__

    def write(
        self, path: PathLike, format: str | None = None, *, apart: bool = False, workers: int | None = None
    ) -> None:
        """Write the system atomically. `format` is mathematica or json, else by the suffix.

        With `apart` each entry is a sum of partial fractions.
        """
        write_equations(self, path, format, apart, workers or usable_cores(), Watch())


def write_equations(
    system: DifferentialSystem, path: PathLike, format: str | None, apart: bool, workers: int | Workers, watch: Watch
) -> None:
    is_json = choose_format(path, format) == "json"
    # Partial fractions are far smaller than the entries, so d is replaced in them.
    is_split_in_d = apart and not is_json and not system.radicals and "eps" not in system.symbols
    system = system if is_json or is_split_in_d else system.in_epsilon()
    entries = [entry for matrix in system.matrices.values() for row in matrix for entry in row]
    texts: Iterator[str] = map(str if is_json else _factored, entries)
    if apart:
        texts = _in_partial_fractions(entries, is_split_in_d, workers, watch)
    watch.stage("writing")
    matrices = {name: [[next(texts) for _ in row] for row in matrix] for name, matrix in system.matrices.items()}
    with output_file(path) as file:
        file.write((_json if is_json else _mathematica)(system, matrices).encode())


def choose_format(path: PathLike, format: str | None) -> str:
    chosen = format or _SUFFIXES.get(os.path.splitext(os.fspath(path).lower().removesuffix(".gz"))[1])
    if chosen not in ("mathematica", "json"):
        raise InputError(f"cannot write {path}: expected the format mathematica or json, or the suffix .m or .json")
    return chosen


def check_names(words: Collection[str], format: str) -> None:
    check_words(words, format)
    if format == "mathematica" and (taken := _ASSIGNED.intersection(words)):
        raise InputError(
            f"{min(taken)!r} cannot be a name, since the Mathematica file assigns it; rename it, or write JSON"
        )


def _in_partial_fractions(
    entries: list[RationalFunction], replaces_d: bool, workers: int | Workers, watch: Watch
) -> Iterator[str]:
    from ..reconstruction.apart import split_all

    nonzero = list(filter(None, entries))
    sums = split_all(nonzero, workers, watch)
    if replaces_d and "d" in (names := sums.fractions.variables):
        watch.stage("writing")
        new = polynomial_ring("eps" if name == "d" else name for name in names).gens()
        sums.fractions = sums.fractions.composed([4 - 2 * x if name == "d" else x for name, x in zip(names, new)])
    join = sums.printer(for_form=False)
    texts = iter(join([b"\n"] * (len(nonzero) + 1), np.arange(len(nonzero))).decode().split())
    return (next(texts) if entry else "0" for entry in entries)


def _json(system: DifferentialSystem, matrices: dict[str, Texts]) -> str:
    def element(item: Any) -> Any:
        if isinstance(item, Combination):
            return {"name": str(item.name), "terms": {str(name): str(c) for name, c in item.terms.items()}}
        return str(item)

    content = {
        "format": FORMAT,
        "version": VERSION,
        "symbols": system.symbols,
        "values": {name: str(value) for name, value in system.values.items()},
        "prime": system.prime,
        "radicals": {name: {"base": str(x.base), "exponent": str(x.exponent)} for name, x in system.radicals.items()},
        "basis": list(map(element, system.basis)),
        "matrices": matrices,
    }
    return json.dumps(content) + "\n"


def _mathematica(system: DifferentialSystem, matrices: dict[str, Texts]) -> str:
    """CANONICA takes `aFull` and `invariants`. The file's value is the list of rules that Libra takes."""
    integrals = [x for item in system.basis for x in (item.terms if isinstance(item, Combination) else [item])]
    words = {*system.symbols, *system.matrices, *(x.family for x in integrals if isinstance(x, Integral))}
    check_names(words, "mathematica")
    warn_of_words(words, "mathematica")
    spelled = {
        name: f"Sqrt[{_factored(x.base)}]" if x.is_root else f"(({_factored(x.base)})^({x.exponent}))"
        for name, x in system.radicals.items()
    }

    def matrix_text(matrix: Texts) -> str:
        text = "{" + ",\n  ".join("{" + ", ".join(row) + "}" for row in matrix) + "}"
        return re.sub(r"[A-Za-z]\w*", lambda word: spelled.get(word[0], word[0]), text) if spelled else text

    free = [name for name in system.matrices if name not in system.values]
    fixed = [f"{name} -> {matrix_text(matrix)}" for name, matrix in matrices.items() if name not in free]
    lists = {
        "masters": list(map(_element_text, system.basis)),
        "invariants": free,
        "aFull": [matrix_text(matrices[name]) for name in free],
    }
    if system.values:
        lists |= {"fixedValues": [f"{name} -> {value}" for name, value in system.values.items()], "aFixed": fixed}
    modulo = f", modulo {system.prime}" * (system.prime is not None)
    lines = [f"(* D[masters, invariants[[i]]] == aFull[[i]] . masters, with d = 4 - 2 eps{modulo} *)"]
    lines += [f"{name} = {{" + (",\n " if name[0] == "a" else ", ").join(items) + "};" for name, items in lists.items()]
    return "\n".join([*lines, "Thread[invariants -> aFull]", ""])


def _element_text(item: Any) -> str:
    if not isinstance(item, Combination):
        return str(item)

    def in_epsilon(coefficient: Any) -> str:
        if isinstance(coefficient, str):
            return re.sub(r"\bd\b", "(4-2*eps)", coefficient)
        return _factored(with_dimension(coefficient, sorted({*coefficient.variables, "eps"} - {"d"})))

    return " + ".join(f"({in_epsilon(c)})*{integral}" for integral, c in item.terms.items())


def _factored(function: RationalFunction) -> str:
    """With the denominator in factors, which shows the singularities."""
    if function.denominator.is_constant():
        return str(function)
    content, factors = factorize(function.denominator)
    parts = [str(content)] * (content != 1)
    for factor, power in factors:
        parts.append(("({})" if len(factor) > 1 else "{}").format(polynomial_text(factor)) + f"^{power}" * (power > 1))
    return f"({polynomial_text(function.numerator)})/({'*'.join(parts)})"
