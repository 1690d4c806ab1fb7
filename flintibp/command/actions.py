"""What each subcommand does. Imports are local, so that files are read while NumPy loads."""

import os
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..formats.kira_scan import scan_files, system_files
from ..runtime.threads import Background

if TYPE_CHECKING:
    from ..formats.reduction import Reduction

_MASTERS_SHOWN = 40


def _solve(arguments: Namespace) -> None:
    files = system_files(arguments.system)
    _check_output(arguments, files)
    scan = Background(scan_files, files)
    from ..api.systems import solve
    from ..formats.systems import assemble_system

    targets, preferred = _read_lists(arguments, None)
    with _options(arguments) as options:
        options["progress"].stage("reading")
        system = assemble_system(files, scan.result())
        _check_names(arguments, [*system.variables, *getattr(system.unknowns, "family_names", ())])
        reduction = solve(
            system, targets, preferred=preferred, ordering=arguments.ordering, prime=arguments.prime, **options
        )
        _write(arguments, reduction, options)
    _report(arguments, reduction)


def _reduce(arguments: Namespace) -> None:
    from ..api.families import masters, reduce
    from ..formats.family import read_families
    from ..formats.lists import read_relations

    if not (arguments.targets or arguments.amplitude):
        raise InputError("give the integrals to reduce with --targets or --amplitude")
    if not (arguments.output or arguments.masters_only):
        raise InputError("give the table to write with -o, or ask for --masters-only")
    _check_output(arguments, [arguments.relations])
    families = read_families(arguments.project)
    if arguments.reconstruct_mass:
        families = [family.replace(values={}) for family in families]
    only_family = families[0].name if len(families) == 1 else None
    targets, preferred = _read_lists(arguments, only_family)
    choices = {
        "preferred": preferred,
        "ordering": arguments.ordering,
        "symmetries": not arguments.no_symmetries,
        "relations": read_relations(arguments.relations, only_family) if arguments.relations else (),
        "seeds": _seeds(arguments.seeds) if arguments.seeds else None,
    }
    if arguments.masters_only:
        with _options(arguments) as options:
            found = masters(families, targets, **choices, **options)
        return _list_masters(found, arguments.output)
    _check_names(arguments, [word for family in families for word in (family.name, *family.variables)])
    with _options(arguments) as options:
        reduction = reduce(families, targets, prime=arguments.prime, **choices, **options)
        _write(arguments, reduction, options)
    _report(arguments, reduction)


def _run(arguments: Namespace) -> None:
    from ..kira.jobs import run_jobs

    lines: list[str] = []
    with _options(arguments) as options:
        written = run_jobs(arguments.jobs, report=lines.append, symmetries=not arguments.no_symmetries, **options)
    if not arguments.quiet:
        print(*lines, *(f"wrote {os.path.relpath(path)}" for path in written), sep="\n")


ACTIONS: dict[str, Callable[[Namespace], None]] = {"solve": _solve, "reduce": _reduce, "run": _run}


@contextmanager
def _options(arguments: Namespace) -> Iterator[dict[str, Any]]:
    from ..runtime.progress import choose_progress

    values: dict[str, str] = {}
    for setting in (part for item in arguments.set for part in item.split(",")):
        name, equals, value = (part.strip() for part in setting.partition("="))
        if not equals or values.setdefault(name, value) != value:
            raise InputError(f"expected --set NAME=NUMBER once for each variable, got {setting!r}")
    names = ("workers", "seed", "mode", "checkpoint", "scheduler", "memory", "max_samples")
    progress = choose_progress(not arguments.quiet)
    try:
        yield {name: getattr(arguments, name) for name in names} | {"values": values, "progress": progress}
    finally:
        progress.close()


def _read_lists(arguments: Namespace, family: str | None) -> tuple[list[Any] | None, list[Any]]:
    from ..formats.lists import read_integrals, read_preferred
    from ..systems.integral import Integral
    from ..systems.system import Combination

    targets = read_integrals(arguments.targets, family) if arguments.targets else None
    if arguments.amplitude:
        from ..formats.mathematica import read_sums

        targets = targets or []
        first = 1 + sum(isinstance(target, Combination) for target in targets)
        sums = enumerate(read_sums(arguments.amplitude), first)
        targets += [Combination(Integral("amplitude", (number,)), terms) for number, terms in sums]
    if targets == []:
        raise InputError(f"{arguments.targets or arguments.amplitude}: no integral found")
    return targets, read_preferred(arguments.preferred, family) if arguments.preferred else []


def _seeds(text: str) -> Any:
    from ..seeding.cells import Range

    parts = [part.strip() for part in text.split(",")]
    if len(parts) not in (2, 3) or not all(part.isdecimal() and len(part) < 10 for part in parts):
        raise InputError(f"expected --seeds R,S or R,S,DOTS, got {text!r}")
    return Range(int(parts[0]), int(parts[1]), int(parts[2]) if parts[2:] else None)


def _check_output(arguments: Namespace, inputs: list[str]) -> None:
    """Before the work, so that a slip costs neither time nor an input file."""
    output = arguments.output
    if output is None or _is_stream(output):
        return
    if os.path.isdir(output) or not os.access(os.path.dirname(output) or ".", os.W_OK):
        raise InputError(f"cannot write {output}: expected a file in a directory that exists and is writable")
    for path in [*inputs, arguments.targets, arguments.amplitude, arguments.preferred]:
        if path and os.path.realpath(path) == os.path.realpath(output):
            raise InputError(f"the output {output} would overwrite an input")


def _is_stream(path: str) -> bool:
    return os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))


def _check_names(arguments: Namespace, words: Iterable[str]) -> None:
    from ..formats.names import check_words
    from ..formats.table_writer import choose_format

    fixed = {setting.partition("=")[0].strip() for item in arguments.set for setting in item.split(",")}
    check_words(set(words) - fixed, choose_format(arguments.output, arguments.format))


def _write(arguments: Namespace, reduction: "Reduction", options: dict[str, Any]) -> None:
    options["progress"].stage("writing")
    reduction.write(arguments.output, arguments.format, workers=arguments.workers)


def _report(arguments: Namespace, reduction: "Reduction") -> None:
    if not arguments.quiet:
        shown = [f"  {master}" for master in reduction.masters[:_MASTERS_SHOWN]]
        shown += ["  ..."] * (len(reduction.masters) > _MASTERS_SHOWN)
        stream = sys.stderr if _is_stream(arguments.output) else sys.stdout
        print(f"{arguments.output}: {reduction.summary()}", "masters:", *shown, sep="\n", file=stream)


def _list_masters(masters: list[Any], output: str | None) -> None:
    from ..runtime.atomic import atomic_file

    text = "".join(f"{master}\n" for master in masters)
    if output is None:
        print(text, end="")
    else:
        with atomic_file(output) as file:
            file.write(text.encode())
