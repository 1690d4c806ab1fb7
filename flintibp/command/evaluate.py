"""Evaluate integrals of the families in a Kira config, as numbers."""

from argparse import ArgumentParser, Namespace

from ..errors import InputError
from ..runtime.atomic import is_stream
from .inputs import common_options, read_targets, read_values, shown_progress
from .outputs import check_output


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("project", metavar="PROJECT_DIR", help="holds config/")
    parser.add_argument("--targets", metavar="FILE", help="the integrals; needed unless --amplitude is given")
    parser.add_argument("--amplitude", metavar="FILE", help="Mathematica sums of integrals to evaluate as a whole")
    parser.add_argument("-o", "--output", metavar="VALUES", help="ends in .json or .m; default: print the values")
    parser.add_argument("--format", choices=["mathematica", "json"], help="overrides the suffix")
    parser.add_argument("--digits", type=int, default=16, metavar="N", help="of each coefficient; default 16")
    parser.add_argument("--through", type=int, default=0, metavar="N", help="the last power of eps; default 0")
    parser.add_argument("--around", default="4", metavar="D", help="expand with d = D - 2 eps; default 4")


def act(arguments: Namespace) -> None:
    from ..api.evaluation import evaluate
    from ..formats.differential_equations import choose_format
    from ..formats.family import read_families
    from ..formats.names import check_words

    if not (arguments.targets or arguments.amplitude):
        raise InputError("give the integrals to evaluate with --targets or --amplitude")
    check_output(arguments.output, [arguments.targets, arguments.amplitude])
    families = read_families(arguments.project)
    if arguments.output:
        check_words([family.name for family in families], choose_format(arguments.output, arguments.format))
    targets = read_targets(arguments, families[0].name if len(families) == 1 else None)
    with shown_progress(arguments) as progress:
        values = evaluate(
            families,
            targets,
            read_values(arguments.set),
            digits=arguments.digits,
            through=arguments.through,
            around=arguments.around,
            **common_options(arguments, progress),
        )
    if arguments.output is None:
        return print(values)
    values.write(arguments.output, arguments.format)
    if not (arguments.quiet or is_stream(arguments.output)):
        print(f"{arguments.output}: {values.summary()}")
