"""The public Family, which can be read from a project's config."""

import os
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

    @classmethod
    def from_fire(cls, path: PathLike, name: str | None = None) -> Self:
        """From a start file, or a script that assigns Internal, External, Propagators and Replacements.

        The script is parsed and never run. By default the family has the file's name.
        """
        from .fire_families import read_family

        return read_family(path, name, cls)


def read_families(project: PathLike) -> list[Family]:
    """From the project's `config` directory, or from that directory itself. A file is read as one of FIRE's."""
    if os.path.isfile(project):
        return [Family.from_fire(project)]
    from .kira_config import read_config

    return read_config(project, Family)
