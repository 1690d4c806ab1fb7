"""The public Family, which can be read from a project's config."""

from typing import Self

from ..errors import InputError
from ..integrals import family as algebra
from .text import PathLike


class Family(algebra.Family):
    __doc__ = algebra.Family.__doc__

    @classmethod
    def from_config(cls, directory: PathLike, name: str | None = None) -> Self:
        """From the config files of a Kira or Reduze project. `name` is needed if they define several families."""
        from .kira_config import read_config

        families = read_config(directory, cls)
        chosen = [family for family in families if name in (None, family.name)]
        if len(chosen) != 1:
            raise InputError(f"{directory}: name one of the families {', '.join(f.name for f in families)}")
        return chosen[0]


def read_families(project: PathLike) -> list[Family]:
    """From the project's `config` directory, or from that directory itself."""
    from .kira_config import read_config

    return read_config(project, Family)
