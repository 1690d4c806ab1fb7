"""Does a subcommand's work here, or with --scheduler in a worker, whose output file is then fetched."""

import os
from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeVar

from ..errors import ClusterError
from ..runtime.atomic import atomic_file, is_stream
from ..runtime.options import Keywords
from ..runtime.progress import Progress
from .inputs import common_options

Result = TypeVar("Result")
# It reads no file, writes only the output, and must pickle.
Work = Callable[[Namespace, Progress], Result]


def run_work(work: Work[Result], arguments: Namespace, progress: Progress) -> Result:
    if not arguments.scheduler:
        return work(arguments, progress)
    from ..api.directed import run_on_a_worker

    has_begun = False

    def fetch_output(result: Result, pieces: Iterator[bytes]) -> Result:
        nonlocal has_begun
        if has_begun and is_stream(arguments.output):
            raise ClusterError(f"a worker was lost while it sent {arguments.output}, which cannot be written again")
        has_begun = True
        with atomic_file(arguments.output) as file:
            file.writelines(pieces)
        return result

    job, options = partial(_with_options, work, arguments), common_options(arguments, progress)
    # The end of the name tells the format.
    suffix = "-" + os.path.basename(arguments.output)[-40:]
    return run_on_a_worker(job, fetch_output, lambda own: job(own, arguments.output), options, suffix)


def _with_options(work: Work[Result], arguments: Namespace, options: Keywords, output: str) -> Result:
    changed = {**vars(arguments), "scheduler": None, **options, "output": output}
    return work(Namespace(**changed), options["progress"])
