"""Sends SymPy's own calls to flintibp, on request."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import wraps
from importlib import import_module
from inspect import signature
from threading import Lock
from types import FunctionType
from typing import Any, NamedTuple

from sympy import MatrixBase, default_sort_key, linsolve
from sympy.polys.matrices import DomainMatrix

from flintibp.errors import InputError, LimitError
from flintibp.matrices.calls import wants_proof
from flintibp.runtime.options import Options

from . import routes
from .errors import InconsistentError, NonInvertibleError

_SOLVERS = import_module("sympy.solvers.solvers")
_MATRIX_METHODS = "rref", "rank", "nullspace", "columnspace", "det", "inv", "adjugate", "charpoly"
_DOMAIN_METHODS = "rref", "rref_den", "rank", "det", "inv", "adj_det", "charpoly", "lu_solve"
# Each attribute to replace, with the name under which its calls are counted.
_PATCHES: list[tuple[Any, str, str, Callable[..., Any]]] = [
    *((MatrixBase, name, name, getattr(routes, name)) for name in (*_MATRIX_METHODS, "LUsolve", "gauss_jordan_solve")),
    (MatrixBase, "_eval_determinant", "det", routes.det),
    (MatrixBase, "solve", "Matrix.solve", routes.matrix_solve),
    *((DomainMatrix, name, f"DomainMatrix.{name}", getattr(routes, f"domain_{name}")) for name in _DOMAIN_METHODS),
    (_SOLVERS, "_solve_system", "solve", routes.solve_system),
]
_MOST_REASONS = 1000


class Calls(Counter[str]):
    """Counts the calls that flintibp answered. `declined` counts the others, by call and reason."""

    def __init__(self, *counts: Any) -> None:
        super().__init__(*counts)
        self.declined: Counter[str] = Counter()

    def __repr__(self) -> str:
        return repr(Counter(self))


class _Setting(NamedTuple):
    request: routes.Request
    calls: Calls


_lock = Lock()
_settings: list[_Setting] = []
_session: list[_Setting] = []
_undo = ExitStack()


@contextmanager
def accelerate(*, force: bool = False, **options: Any) -> Iterator[Calls]:
    """Within the block, SymPy's linear algebra, `solve` and `linsolve` use flintibp where it applies and is faster.

    `force` drops the second condition. The block's value counts the calls that flintibp answered, and its `declined`
    says why others were left to SymPy. The setting is for the whole process, not for one thread.
    """
    setting = _switch_on(force, options)
    try:
        yield setting.calls
    finally:
        _switch_off(setting)


def enable(*, force: bool = False, **options: Any) -> Calls:
    """As `accelerate`, until `disable` is called."""
    disable()
    _session.append(_switch_on(force, options))
    return _session[-1].calls


def disable() -> None:
    while _session:
        _switch_off(_session.pop())


def _switch_on(force: bool, options: dict[str, Any]) -> _Setting:
    wants_proof(options.get("verify"))
    own = "factor", "rationalize", "max_terms", "verify"
    Options.from_keywords({name: value for name, value in options.items() if name not in own})
    setting = _Setting(routes.Request(force, options), Calls())
    with _lock:
        if not _settings:
            for owner, attribute, name, route in _PATCHES:
                _replace(owner, attribute, _wrapped(name, route, vars(owner)[attribute]))
            _replace(_SOLVERS, "default_sort_key", _lazy_sort_key)
            _redirect(linsolve, "linsolve", routes.linsolve)
        _settings.append(setting)
    return setting


def _switch_off(setting: _Setting) -> None:
    with _lock:
        _settings[:] = [other for other in _settings if other is not setting]
        if not _settings:
            _undo.close()


def _replace(owner: Any, attribute: str, value: Any) -> None:
    _undo.callback(setattr, owner, attribute, getattr(owner, attribute))
    setattr(owner, attribute, value)


def _redirect(function: Any, name: str, route: Callable[..., Any]) -> None:
    """A function may have been imported under any name, so it keeps its identity and gets other code."""
    original = FunctionType(function.__code__, function.__globals__, function.__name__, function.__defaults__)
    _replace(function, "__kwdefaults__", {"_handler": _wrapped(name, route, original)})
    _replace(function, "__code__", _call_handler.__code__)


def _call_handler(*arguments: Any, _handler: Any, **keywords: Any) -> Any:
    return _handler(*arguments, **keywords)


def _wrapped(name: str, route: Callable[..., Any], original: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(original)
    def call(*arguments: Any, **keywords: Any) -> Any:
        for request, calls in _settings[-1:]:
            try:
                result = route(request, *arguments, **keywords)
            except (NonInvertibleError, InconsistentError):
                calls[name] += 1
                raise
            except (routes.Declined, InputError, LimitError, NotImplementedError) as reason:
                if (key := f"{name}: {reason}") in calls.declined or len(calls.declined) < _MOST_REASONS:
                    calls.declined[key] += 1
            except TypeError:
                if _fits(route, (request, *arguments), keywords):
                    raise
            else:
                calls[name] += 1
                return result
        return original(*arguments, **keywords)

    return call


def _fits(route: Callable[..., Any], arguments: tuple[Any, ...], keywords: dict[str, Any]) -> bool:
    try:
        signature(route).bind(*arguments, **keywords)
    except TypeError:
        return False
    return True


class _LazyKey(NamedTuple):
    solution: dict[Any, Any]

    def __lt__(self, other: Any) -> bool:
        return bool(default_sort_key(self.solution) < default_sort_key(other.solution))


def _lazy_sort_key(item: Any, order: Any = None) -> Any:
    """`solve` sorts its list of solutions even if there is one, and a long one's key costs more than finding it."""
    return _LazyKey(item) if isinstance(item, dict) and order is None else default_sort_key(item, order)
