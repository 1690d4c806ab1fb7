"""The `flintibp` command. It imports little before it knows what to do.

The subcommands are `solve`, `reduce`, `derive`, `evaluate`, `run` and `rref`. Each has `add_arguments` and `act`, and
is listed in `arguments`. `flags` declares the flags that several share, `inputs` reads what those name, and `outputs`
writes and reports; `points` does both for --points. `placement` sends the work in between to a cluster. `as_kira` and
`as_fire` are the commands `flintibp-kira` and `flintibp-fire`.
"""

import gc
import math
import os
import signal
import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NoReturn

from ..errors import FlintIBPError, InputError
from ..runtime.machine import free_address_space
from .arguments import SUBCOMMANDS, build_parser


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit status: 0 when done, 2 for bad input, 1 for anything else."""
    words = sys.argv[1:] if argv is None else argv
    arguments = build_parser(*words[:1]).parse_args(words)
    advice = "; the same command resumes from the checkpoint" * bool(arguments.checkpoint)
    return _guarded(lambda: SUBCOMMANDS[arguments.command].act(arguments), advice)


def main_as_kira(argv: Sequence[str] | None = None) -> int:
    """Returns Kira's exit status: 0 when done, and 1 otherwise."""
    from .as_kira import act

    return min(1, _guarded(lambda: act(sys.argv[1:] if argv is None else argv), ""))


def main_as_fire(argv: Sequence[str] | None = None) -> int:
    from .as_fire import act

    return _guarded(lambda: act(sys.argv[1:] if argv is None else argv), "")


def _guarded(act: Callable[[], None], advice_on_interruption: str) -> int:
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            act()
    except FlintIBPError as error:
        return _fail(str(error), 2 if isinstance(error, InputError) else 1)
    except MemoryError:
        return _fail("out of memory; lower --memory or --workers, or ask for fewer targets", 1)
    except KeyboardInterrupt:
        return _fail("interrupted" + advice_on_interruption, 1)
    except BrokenPipeError:
        return 1
    except OSError as error:
        return _fail(f"{error.filename or 'the system refused'}: {error.strerror or error}", 1)
    except ImportError as error:
        if free_address_space() == math.inf:
            raise
        return _fail(f"cannot load {error.name or 'NumPy'} within the memory that ulimit allows", 1)
    return 0


def run_and_exit() -> NoReturn:
    _run_and_exit(main)


def run_as_kira_and_exit() -> NoReturn:
    _run_and_exit(main_as_kira)


def run_as_fire_and_exit() -> NoReturn:
    _run_and_exit(main_as_fire)


def _run_and_exit(command: Callable[[], int]) -> NoReturn:
    # NumPy's linear algebra is not used, and starting its threads takes longer than many a reduction.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing alone makes some hundred thousand objects, and none of them is garbage.
    gc.set_threshold(500_000)
    # A kernel on another thread waits this long for the interpreter each time it returns.
    sys.setswitchinterval(0.0005)
    # Batch systems ask first, which leaves time to remove a partial file.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    status = command()
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            stream.flush()
    # All files are closed. Tearing the interpreter down would only take time.
    os._exit(status)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    _say(f"warning: {message}")


def _fail(message: str, status: int) -> int:
    _say(f"error: {message}")
    return status


def _say(message: str) -> None:
    with suppress(OSError):
        print(f"flintibp: {message}", file=sys.stderr)
