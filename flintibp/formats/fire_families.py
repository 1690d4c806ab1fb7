"""Reads a family from either of FIRE's kinds of file. The content tells which."""

from .. import limits
from ..integrals.recovery import Kind
from .fire_assignments import read_assignments
from .fire_problems import Problem, Values, name_from
from .fire_start import IS_START, read_start
from .mathematica import without_comments
from .nested_lists import ListFile
from .text import PathLike, read_text


def read_problem(path: PathLike, name: str, kind: type[Kind], values: Values) -> Problem[Kind]:
    file = ListFile(path, without_comments(path, read_text(path, limits.START_FILE_BYTES)))
    return (read_start if IS_START.search(file.text) else read_assignments)(file, name, kind, values)


def read_family(path: PathLike, name: str | None, kind: type[Kind]) -> Kind:
    problem = read_problem(path, name or name_from(path), kind, {})
    return problem.below(problem.family.top_sectors)
