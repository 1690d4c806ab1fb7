"""Row-reduce a sparse matrix of plain numbers, or find its rank or null space."""

import sys
from argparse import ArgumentParser, Namespace
from dataclasses import replace

from ..errors import InputError
from ..formats.output import output_file
from ..runtime.atomic import is_stream
from ..runtime.options import Options
from ..runtime.watch import Watch
from .inputs import common_options, shown_progress
from .outputs import check_output


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("matrix", metavar="MATRIX", help="an SMS or Matrix Market file, perhaps gzipped")
    parser.add_argument("--prime", type=int, metavar="P", help="work modulo this prime; default: over Q")
    result = parser.add_mutually_exclusive_group()
    result.add_argument("--rank", action="store_true", help="print only the rank")
    result.add_argument("--nullspace", action="store_true", help="give a basis of the null space, a vector in each row")
    parser.add_argument("-o", "--output", metavar="OUTPUT", help="ends in .sms or .mtx; default: standard output")


def act(arguments: Namespace) -> None:
    import numpy as np

    from ..formats.sparse_matrices import format_of, printed, read_with_format, write_matrix
    from ..sparse import calls
    from ..sparse.foreign import as_sparse, checked_prime

    if arguments.set:
        raise InputError("--set gives values to symbols, and the matrix holds only numbers")
    check_output(arguments.output, [arguments.matrix])
    prime = None if arguments.prime is None else checked_prime(arguments.prime)
    with shown_progress(arguments) as progress:
        options = Options.from_keywords(common_options(arguments, progress))
        watch = Watch(progress, options.memory)
        watch.stage("reading")
        matrix, format = read_with_format(arguments.matrix, watch)
        matrix = as_sparse(matrix, prime)
        if arguments.rank:
            rank = calls.rank(matrix, options)
            progress.close()
            return _print_rank(rank, arguments.output)
        if arguments.nullspace:
            result = calls.nullspace(matrix, options).matrix
            rank = matrix.width - result.height
        else:
            result = calls.rref(matrix, options).matrix
            rank = result.height
            result = replace(result, starts=np.pad(result.starts, (0, matrix.height - rank), "edge"))
        watch.stage("writing")
        if arguments.output:
            write_matrix(result, arguments.output, format_of(arguments.output) or format, options.workers)
        else:
            sys.stdout.buffer.writelines(printed(result, format, options.workers))
    if arguments.output and not arguments.quiet:
        summary = (
            f"{arguments.output}: {result.height} x {result.width} with {len(result.columns):,} entries; rank {rank}"
        )
        print(summary, file=sys.stderr if is_stream(arguments.output) else sys.stdout)


def _print_rank(rank: int, output: str | None) -> None:
    if output:
        with output_file(output) as file:
            file.write(f"{rank}\n".encode())
    if not (output and is_stream(output)):
        print(rank)
