"""Sends SymPy's own Matrix methods to flintibp, on request."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import wraps
from inspect import signature
from threading import Lock
from typing import Any, NamedTuple

from sympy import MatrixBase
from sympy.matrices.repmatrix import RepMatrix

from flintibp.errors import LimitError
from flintibp.runtime.options import Options

from . import linear_algebra
from .errors import EntryError, NonSquareError
from .generators import Generators

# The least side at which we are faster (`python -m tests.benchmarks thresholds`). For the smallest determinants
# SymPy has closed forms.
_LEAST_SIZE = {"rref": 2, "rank": 2, "nullspace": 2, "inv": 2, "det": 4}
# These arguments do not change which algorithm the caller wants.
_HARMLESS = {"pivots", "normalize_last", "try_block_diag"}


class _Setting(NamedTuple):
    force: bool
    options: dict[str, Any]
    calls: Counter[str]


_lock = Lock()
_settings: list[_Setting] = []
_session: list[_Setting] = []
_originals: dict[str, Any] = {}


@contextmanager
def accelerate(*, force: bool = False, **options: Any) -> Iterator[Counter[str]]:
    """Within the block, Matrix.rref, rank, nullspace, inv and det use flintibp where it applies and is faster.

    `force` drops the second condition. The block's value counts the calls that flintibp answered. The setting is
    for the whole process, not for one thread.
    """
    setting = _switch_on(force, options)
    try:
        yield setting.calls
    finally:
        _switch_off(setting)


def enable(*, force: bool = False, **options: Any) -> Counter[str]:
    """As `accelerate`, until `disable` is called."""
    disable()
    _session.append(_switch_on(force, options))
    return _session[-1].calls


def disable() -> None:
    while _session:
        _switch_off(_session.pop())


def _switch_on(force: bool, options: dict[str, Any]) -> _Setting:
    Options.from_keywords({name: value for name, value in options.items() if name not in ("factor", "verify")})
    setting = _Setting(force, options, Counter())
    with _lock:
        if not _settings:
            for name in _LEAST_SIZE:
                _originals[name] = vars(MatrixBase)[name]
                setattr(MatrixBase, name, _wrapped(name, _originals[name]))
        _settings.append(setting)
    return setting


def _switch_off(setting: _Setting) -> None:
    with _lock:
        _settings[:] = [other for other in _settings if other is not setting]
        while _originals and not _settings:
            setattr(MatrixBase, *_originals.popitem())


def _wrapped(name: str, original: Callable[..., Any]) -> Callable[..., Any]:
    parameters = signature(original)

    @wraps(original)
    def method(matrix: Any, *arguments: Any, **keywords: Any) -> Any:
        try:
            given = dict(list(parameters.bind(matrix, *arguments, **keywords).arguments.items())[1:])
        except TypeError:
            return original(matrix, *arguments, **keywords)
        is_plain = all(key in _HARMLESS or _is_same(x, parameters.parameters[key].default) for key, x in given.items())
        for setting in _settings[-1:]:
            if is_plain and _applies(name, matrix, setting.force):
                extra = {"pivots": given["pivots"]} if "pivots" in given else {}
                with suppress(EntryError, NonSquareError, LimitError):
                    result = getattr(linear_algebra, name)(matrix, **extra, **setting.options)
                    setting.calls[name] += 1
                    return result
        return original(matrix, *arguments, **keywords)

    return method


def _is_same(value: Any, default: Any) -> bool:
    return value is default or (isinstance(value, str) and value == default)


def _applies(name: str, matrix: Any, force: bool) -> bool:
    if not isinstance(matrix, RepMatrix) or (not force and min(matrix.shape) < _LEAST_SIZE[name]):
        return False
    entries = matrix.todok()
    try:
        generators = Generators(entries.items())
    except EntryError:
        return False
    # SymPy is quick on plain numbers, and leaves the determinant of a triangular matrix unexpanded.
    is_triangular = all(i <= j for i, j in entries) or all(i >= j for i, j in entries)
    return not generators.dependent and (force or bool(generators.atoms and not (name == "det" and is_triangular)))
