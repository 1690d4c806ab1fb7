"""Writes equations and amplitudes to input_kira/, for a later job to read as a user's system, and reads them back."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..api.prepared import Prepared
from ..errors import InputError
from ..formats.kira_scan import system_files
from ..formats.lists import read_relations
from ..formats.systems import read_system, write_system
from ..formats.text import read_pieces
from ..runtime.arrays import select_runs
from ..solving.fast import learn
from ..systems.integral import Integral
from ..systems.system import Combination, LinearSystem, Terms
from ..systems.unknowns import ListedUnknowns
from .results import make_parent, write_text
from .weights import Weights, amplitude_weight

_FORM_FACTOR = "FORMFACTOR"


def needed_systems(prepared: Prepared, groups: Mapping[str, Sequence[Any]]) -> dict[str, LinearSystem]:
    """For each group of plain targets, the equations that it needs."""
    problem, run, system = prepared.ordered.problem, prepared.run, prepared.system
    solution = prepared.learned.pop() if prepared.learned else learn(problem, run, run.dice("input"))
    column_of = dict(zip(prepared.ordered.names(problem.targets), problem.targets.tolist()))
    systems = {}
    for name, targets in groups.items():
        columns = np.unique(np.array([column_of[target] for target in targets if target in column_of], np.int32))
        needed = solution.needed_equations(solution.rows(columns)[0], run.dice("input", name))
        starts, terms = select_runs(system.starts, needed)
        used, term_unknowns = np.unique(system.term_unknowns[terms], return_inverse=True)
        unknowns = ListedUnknowns(system.unknowns.names(used))
        coefficients = system.term_coefficients[terms]
        part = replace(system, starts=starts, term_unknowns=term_unknowns, term_coefficients=coefficients)
        systems[name] = replace(part, unknowns=unknowns).with_equations(_identities_for(targets, unknowns))
    return systems


def _identities_for(targets: Sequence[Any], unknowns: ListedUnknowns) -> list[Terms]:
    """A master that no equation holds gets one that says nothing, so that the reader knows it."""
    present = set(unknowns.names(np.arange(len(unknowns))))
    return [{target: 0} for target in dict.fromkeys(targets) if target not in present]


def write_input(directory: Path, family: str, system: LinearSystem) -> Path:
    path = directory / "input_kira" / family / f"SYSTEM_{family}.kira.gz"
    make_parent(path)
    write_system(system, path)
    return path


def in_weights(system: LinearSystem, weights: Weights, sums: Sequence[Combination]) -> LinearSystem:
    """With an equation for each sum of the basis, which a reader of integers could not be told otherwise."""
    system = system.with_equations([{**item.terms, item.name: -1} for item in sums])
    names = system.unknowns.names(np.arange(len(system.unknowns)))
    return replace(system, unknowns=ListedUnknowns([*map(weights, names)], by_weight=True))


def write_weight_list(path: Path, system: LinearSystem, weights: Weights, families: Sequence[str]) -> Path:
    """Kira's id2int: the weight, the indices, the sector, the family's number, and the lines, dots and numerators."""
    integrals = {item for item in system.unknowns.names(np.arange(len(system.unknowns))) if item.family in families}
    rows = [
        (weights(x), *x.indices, x.sector, families.index(x.family), x.sector.bit_count(), x.dots, x.numerators, 0)
        for x in integrals
    ]
    return write_text(path, "".join(f"- [{','.join(map(str, row))}]\n" for row in sorted(rows)))


def write_amplitudes(
    directory: Path, amplitudes: Sequence[tuple[str, int, Terms]], weights: Weights | None
) -> list[Path]:
    """Each comes with the name of its file and its place there. It gets a file, and a line in the index."""
    written, index = [], []
    for number, (source, place, terms) in enumerate(amplitudes, 1):
        weight = amplitude_weight(number)
        lines = [f"{weight if weights else Integral(_FORM_FACTOR, (number,))}*(-1)\n"]
        lines += [f"{weights(name) if weights else name}*({coefficient})\n" for name, coefficient in terms.items()]
        written.append(write_text(directory / "input_kira" / f"amplitude_{weight}", "".join(lines)))
        index.append(f"{weight} {source} {place}\n")
    return [*written, write_text(directory / "input_kira" / "amplitude", "".join(index))]


def read_user_system(paths: Sequence[Path]) -> tuple[LinearSystem, dict[Any, Combination]]:
    """The equations, and apart from them the translated amplitudes, which have one index where the rest have more."""
    files = system_files(paths)
    translated = [path for path in files if _opens_with_form_factor(path)]
    sums: dict[Any, Combination] = {}
    for path in translated:
        for terms in read_relations(path):
            name, lead = next(iter(terms.items()))
            if getattr(name, "family", None) != _FORM_FACTOR or name in sums:
                raise InputError(f"{path}: expected each sum to open with a {_FORM_FACTOR}[n] of its own, got {name}")
            sums[name] = Combination(name, {other: -c / lead for other, c in terms.items() if other != name})
    return read_system([path for path in files if path not in translated] or files), sums


def _opens_with_form_factor(path: str) -> bool:
    return Path(path).name.startswith("amplitude") and next(read_pieces(path)).startswith(_FORM_FACTOR.encode())
