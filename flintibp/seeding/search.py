"""From a request to a system that reduces its targets."""

import warnings
from collections.abc import Sequence
from typing import cast

import numpy as np

from ..errors import UnreducedWarning
from ..runtime.arrays import Array, is_among
from ..sampling.attempts import until_lucky
from ..sampling.run import Run
from ..solving.at_points import find_masters
from ..solving.ordering import OrderedSystem
from ..systems.integral import Integral
from ..systems.system import LinearSystem
from ..systems.unknowns import IntegralTable
from .equations import generate_system
from .method import choose_equations
from .point import Point
from .polynomials import random_polynomials
from .request import Choice, Found, SearchRequest
from .templates import SeededIdentities, TemplatesByFamily

_NAMED = 5
_SURPLUS = "has {} masters before symmetries, but its {} critical points allow no more than that"
_UNDECIDED = "has more masters than finite critical points, and counting those at infinity was too costly"
UNSPANNED = "has a symmetry that was used only in part, as integrals without numerators do not span its masters"


def find_system(request: SearchRequest, run: Run) -> Found:
    """Warns of masters that may not be true ones."""
    templates, integrals = _templates(request, run, 0), request.integrals()
    is_zero = [templates.polynomials[integral.family].is_zero(integral.sector) for integral in integrals]
    choice = _choose(request, templates, [integral for integral, zero in zip(integrals, is_zero) if not zero], run)
    vanishing = [{integral: 1} for integral, zero in zip(integrals, is_zero) if zero]
    stepped, in_syzygies = [step.solved.equations for step in choice.steps], list[SeededIdentities]()
    if choice.syzygies:
        from ..elimination.combining import combined
        from .applied import SpelledOut

        spelled = SpelledOut(choice.syzygies, templates.polynomials)
        in_syzygies = spelled.equations
    chosen = [*stepped, *in_syzygies, *choice.equations]
    if request.keeps_unused:
        chosen += [_all_at_seeds(step.solved.equations, templates) for step in choice.steps]
    counts = len(stepped), len(in_syzygies)
    system = generate_system(chosen, templates, run.rng("coefficients"), run.watch, choice.shifted, *counts)
    hashes = Point(templates, request.ordering).hashes(cast(IntegralTable, system.unknowns))
    system = system.with_equations([*request.relations, *vanishing, *choice.symmetries])
    unreduced = _warn_of_doubts(choice, system, request, run)
    if request.dimension is not None:
        system = system.substitute({"d": request.dimension})
    separated, leftovers = _with_copies(system, choice, np.flatnonzero(is_among(hashes, choice.leftovers)))
    ordered = OrderedSystem(separated, request.targets, request.preferred, request.ordering, choice.masters, leftovers)
    if choice.syzygies:
        recipe = spelled.recipe(system, sum(len(part.seeds) for part in stepped))
        ordered.problem = until_lucky(
            lambda x: combined(ordered.problem, recipe, run.rng("sums", x), run.watch.quiet())
        )
    unreduced += masters_of_a_special_dimension(ordered, choice.masters, request, run)

    def seeds() -> list[Integral]:
        return sorted({Integral(part.family, tuple(row)) for part in chosen for row in part.seeds.tolist()})

    return Found(system, ordered, unreduced, seeds, choice.symmetries, choice.shifted)


def _with_copies(system: LinearSystem, choice: Choice, leftovers: Array) -> tuple[LinearSystem, Array]:
    if not choice.steps:
        return system, leftovers
    from .copies import with_copies

    return with_copies(system, choice.steps, leftovers)


def _all_at_seeds(equations: SeededIdentities, templates: TemplatesByFamily) -> SeededIdentities:
    family, seeds = equations.family, np.unique(equations.seeds, axis=0)
    return SeededIdentities.all_at(family, seeds).one_by_one(templates[family].count)


def _templates(request: SearchRequest, run: Run, attempt: int) -> TemplatesByFamily:
    return TemplatesByFamily(random_polynomials(request.families, run.rng("parametric", attempt)))


def _choose(request: SearchRequest, templates: TemplatesByFamily, targets: list[Integral], run: Run) -> Choice:
    def search(attempt: int) -> Choice:
        at_point = _templates(request, run, attempt) if attempt else templates
        return choose_equations(request, at_point, targets, run, attempt)

    if run.checkpoint is None or request.keeps_unused:
        return until_lucky(search)
    from .kept_choice import load_choice, store_choice

    choice = load_choice(run.checkpoint.directory, templates)
    if choice is None:
        choice = until_lucky(search)
        store_choice(run.checkpoint.directory, choice, templates)
    return choice


def _warn_of_doubts(choice: Choice, system: LinearSystem, request: SearchRequest, run: Run) -> list[Integral]:
    """Returns the doubtful masters that the targets hold."""
    if not (choice.unsettled or choice.surplus or choice.unspanned or choice.undecided):
        return []
    separated = _with_copies(system, choice, np.empty(0, int))[0]
    ordered = OrderedSystem(separated, request.integrals(), (), request.ordering, choice.masters)
    masters, unsettled = ordered.names(find_masters(ordered.problem, run)), set(choice.unsettled)
    if unreduced := [master for master in masters if master in unsettled]:
        _warn(f"wider seeds may reduce {len(unreduced)} of the masters: {_some_of(unreduced)}")
    doubts = [(sector, _SURPLUS.format(found, count)) for sector, found, count in choice.surplus]
    doubts += [(sector, _UNDECIDED) for sector in choice.undecided] + [(x, UNSPANNED) for x in choice.unspanned]
    for sector, doubt in doubts:
        if members := [master for master in masters if (master.family, master.sector) == sector]:
            place = f"sector {sector.number} of {sector.family}"
            _warn(f"{place} {doubt}; a relation may be missing among {_some_of(members)}")
            unreduced += members
    return list(dict.fromkeys(unreduced))


def masters_of_a_special_dimension(
    ordered: OrderedSystem, general: Sequence[Integral], request: SearchRequest, run: Run
) -> list[Integral]:
    """Warns of them. The equations were chosen for a general d, and may say less where d is a number."""
    if request.dimension is None:
        return []
    known = {master for master in (*general, *request.preferred) if isinstance(master, Integral)}
    masters = ordered.names(find_masters(ordered.problem, run))
    if extra := [master for master in masters if isinstance(master, Integral) and master not in known]:
        _warn(
            f"at d = {request.dimension} the equations do not reduce {_some_of(extra)}; "
            "for the masters of a general d, leave d free or give it as the coordinate of a point"
        )
    return extra


def _some_of(masters: Sequence[Integral]) -> str:
    return ", ".join(map(str, masters[:_NAMED])) + ", ..." * (len(masters) > _NAMED)


def _warn(message: str) -> None:
    warnings.warn(message, UnreducedWarning, stacklevel=7)
