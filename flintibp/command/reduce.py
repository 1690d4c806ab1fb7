"""Reduce integrals of the families in a Kira config."""

from argparse import ArgumentParser, Namespace
from functools import partial
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from .flags import add_symmetries_flag, add_table_flags
from .inputs import common_options, read_basis, read_targets, read_values, shown_progress
from .outputs import check_names, check_output, list_masters, reduce_and_write, report
from .placement import run_work

if TYPE_CHECKING:
    from ..api.families import Choices
    from ..integrals.family import Family
    from ..seeding.cells import Range
    from ..systems.system import Target


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("project", metavar="PROJECT_DIR", help="holds config/; or a start file or script of FIRE's")
    add_table_flags(parser, "needed unless --amplitude is given")
    parser.add_argument("-o", "--output", metavar="TABLE", help="ends in .m, .inc, .kira or .json")
    parser.add_argument("--masters-only", action="store_true", help="list the masters and reconstruct nothing")
    parser.add_argument("--relations", metavar="FILE", help="extra relations, as blocks of integral*(coefficient)")
    parser.add_argument("--reconstruct-mass", action="store_true", help="keep the symbol that the config sets to one")
    parser.add_argument("--seeds", metavar="R,S[,DOTS]", help="seed this range of the top sectors, and do not widen it")
    parser.add_argument("--basis", choices=["factorized"], help="masters for which d splits off in every denominator")
    add_symmetries_flag(parser)


def act(arguments: Namespace) -> None:
    from ..api.families import masters, reduce

    if not (arguments.targets or arguments.amplitude):
        raise InputError("give the integrals to reduce with --targets or --amplitude")
    if not (arguments.output or arguments.masters_only):
        raise InputError("give the table to write with -o, or ask for --masters-only")
    if arguments.masters_only and arguments.points:
        raise InputError("the masters do not depend on the points; give --masters-only or --points")
    files = arguments.relations, arguments.targets, arguments.amplitude, arguments.preferred, arguments.points
    check_output(arguments.output, files)
    families, targets, choices = _read_project(arguments)
    keywords = {**choices._asdict(), "values": read_values(arguments.set)}
    if arguments.masters_only:
        with shown_progress(arguments) as progress:
            found = masters(families, targets, **keywords, **common_options(arguments, progress))
        return list_masters(found, arguments.output)
    if arguments.points:
        return _reduce_at_points(arguments, families, targets, choices)
    check_names(arguments, [word for family in families for word in (family.name, *family.variables)])
    with shown_progress(arguments) as progress:
        work = partial(reduce_and_write, partial(reduce, families, targets, **keywords))
        outcome = run_work(work, arguments, progress)
    report(arguments, *outcome)


def _reduce_at_points(arguments: Namespace, families: list["Family"], targets: Any, choices: "Choices") -> None:
    from ..api.points import families_at_points
    from .points import all_columns, read_point_sets, write_values

    sets, values = read_point_sets(arguments), read_values(arguments.set)
    with shown_progress(arguments) as progress:
        prepare = partial(families_at_points, families, targets, choices, values, all_columns(sets))
        write_values(arguments, prepare, sets, progress)


def _read_project(arguments: Namespace) -> tuple[list["Family"], list["Target"] | None, "Choices"]:
    from ..api.families import Choices
    from ..api.values import with_free_mass
    from ..formats.family import read_families
    from ..formats.lists import read_relations

    families: list[Family] = [*read_families(arguments.project)]
    only_family = families[0].name if len(families) == 1 else None
    choices = Choices(
        preferred=read_basis(arguments, only_family),
        ordering=arguments.ordering,
        symmetries=not arguments.no_symmetries,
        seeds=_read_seeds(arguments.seeds) if arguments.seeds else None,
        relations=read_relations(arguments.relations, only_family) if arguments.relations else (),
        basis=arguments.basis,
    )
    if arguments.reconstruct_mass:
        families = with_free_mass(families, choices.relations)
    return families, read_targets(arguments, only_family), choices


def _read_seeds(text: str) -> "Range":
    from ..seeding.cells import Range

    parts = [part.strip() for part in text.split(",")]
    if len(parts) not in (2, 3) or not all(part.isdecimal() and len(part) < 10 for part in parts):
        raise InputError(f"expected --seeds R,S or R,S,DOTS, got {text!r}")
    return Range(int(parts[0]), int(parts[1]), int(parts[2]) if parts[2:] else None)
