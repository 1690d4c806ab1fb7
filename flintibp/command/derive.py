"""Derive the differential equations of the families in a Kira config."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

from ..runtime.progress import Progress
from .flags import add_apart_flag, add_ordering_flag, add_symmetries_flag
from .inputs import cluster_in, common_options, read_values, shown_progress
from .outputs import check_output, report, resources_for_writing
from .placement import run_work


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("project", metavar="PROJECT_DIR", help="holds config/; or a start file or script of FIRE's")
    parser.add_argument("-o", "--output", metavar="MATRICES", required=True, help="ends in .m or .json")
    parser.add_argument(
        "--basis", metavar="FILE", help="integrals, sums or a Mathematica list, or factorized; default: masters"
    )
    parser.add_argument("--complete", action="store_true", help="append the masters that the basis lacks")
    parser.add_argument("--variables", metavar="X,Y", help="differentiate only in these")
    parser.add_argument("--format", choices=["mathematica", "json"], help="overrides the suffix")
    parser.add_argument("--prime", type=int, help="give residues at the point that --set fixes; reconstruct nothing")
    parser.add_argument("--relations", metavar="FILE", help="extra relations, as blocks of integral*(coefficient)")
    parser.add_argument("--reconstruct-mass", action="store_true", help="keep the symbol that the config sets to one")
    add_apart_flag(parser)
    add_ordering_flag(parser)
    add_symmetries_flag(parser)


def act(arguments: Namespace) -> None:
    from ..api.calculus import differential_equations
    from ..api.values import with_free_mass
    from ..formats.differential_equations import check_names, choose_format
    from ..formats.family import read_families
    from ..formats.lists import read_basis, read_relations

    check_output(arguments.output, [arguments.basis, arguments.relations])
    format = choose_format(arguments.output, arguments.format)
    families = read_families(arguments.project)
    check_names([word for family in families for word in (family.name, *family.symbols)], format)
    only_family = families[0].name if len(families) == 1 else None
    relations = read_relations(arguments.relations, only_family) if arguments.relations else []
    is_file = arguments.basis not in (None, "factorized")
    derive = partial(
        differential_equations,
        with_free_mass(families, relations) if arguments.reconstruct_mass else families,
        read_basis(arguments.basis, only_family) if is_file else arguments.basis,
        variables=arguments.variables.replace(",", " ").split() if arguments.variables else None,
        complete=arguments.complete,
        ordering=arguments.ordering,
        symmetries=not arguments.no_symmetries,
        relations=relations,
        values=read_values(arguments.set),
        prime=arguments.prime,
    )
    with shown_progress(arguments) as progress:
        outcome = run_work(partial(_derive_and_write, derive, format), arguments, progress)
    report(arguments, *outcome)


def _derive_and_write(
    derive: Callable[..., Any], format: str, arguments: Namespace, progress: Progress
) -> tuple[str, list[Any]]:
    from ..formats.differential_equations import write_equations

    system = derive(**common_options(arguments, progress))
    workers, watch = resources_for_writing(arguments, progress)
    write_equations(system, arguments.output, format, arguments.apart, cluster_in(arguments) or workers, watch)
    return f"{system.summary()}; checked: {', '.join(system.checks) or 'the reduction'}", system.labels
