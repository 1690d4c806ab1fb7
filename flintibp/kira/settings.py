"""What a caller chooses for all the jobs of one run."""

from collections.abc import Callable
from typing import NamedTuple

from ..api.options import CommonOptions
from ..api.values import Values


class Settings(NamedTuple):
    """With `as_kira`, Kira 3's defaults and habits replace those of `flintibp run`. docs/kira.md lists them."""

    options: CommonOptions
    report: Callable[[str], None]
    values: Values
    symmetries: bool = True
    prime: int | None = None
    as_kira: bool = False
    ordering: int | None = None
    points_as_rules: bool = False
