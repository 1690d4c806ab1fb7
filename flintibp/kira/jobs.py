"""`run_jobs`: runs a Kira project as it is, and writes the results where Kira would."""

import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..api.families import masters, reduce
from ..api.systems import solve
from ..errors import CheckError, InputError, OutputError, UnreducedWarning
from ..formats.family import Family, read_families
from ..formats.lists import read_integrals, read_preferred, read_relations
from ..formats.names import check_words
from ..formats.reduction import Reduction
from ..formats.systems import read_system
from ..formats.table_writer import choose_format
from ..formats.text import PathLike, as_paths, located
from ..runtime.atomic import atomic_file
from ..seeding.cells import Range
from ..seeding.user_systems import within_families
from ..systems.integral import Integral
from ..systems.system import Combination, LinearSystem
from .job_files import Export, Job, Selection, read_jobs


def run_jobs(
    job_files: PathLike | Sequence[PathLike], *, report: Callable[[str], None] = lambda line: None, **options: Any
) -> list[Path]:
    """Run the job files in order, in the directory of the first, and return the files written.

    `report` gets a line for each reduction. The options are those of `reduce`.
    """
    paths = as_paths(job_files)
    project = _project_of(Path(paths[0]))
    jobs = read_jobs(paths, project)
    needs_config = any(job.seeds or (job.uses_config and (project / "config").is_dir()) for job in jobs)
    families = read_families(project) if needs_config else []
    # Every file is read before the first reduction, so that a mistake costs no time.
    tasks = [
        _Task(job, families if job.uses_config else [], options, f"job{number}") for number, job in enumerate(jobs, 1)
    ]
    return [path for task in tasks for path in task.run(report)]


def _project_of(job_file: Path) -> Path:
    """Kira works in the current directory, where the job file may lie in a subdirectory."""
    beside, here = Path(job_file.absolute().parent).resolve(), Path.cwd()
    uses_here = not (beside / "config").is_dir() and (here / "config").is_dir() and beside.is_relative_to(here)
    return here if uses_here else beside


class _Task:
    def __init__(self, job: Job, families: list[Family], options: dict[str, Any], name: str) -> None:
        self._job, self._families, self._options, self._name = job, families, options, name
        only_family = families[0].name if len(families) == 1 else None
        self._preferred = read_preferred(job.preferred, only_family) if job.preferred else []
        self._relations = read_relations(job.relations, only_family) if job.relations else []
        self._system = read_system(job.system).with_equations(self._relations) if job.system else None
        selections = job.selections or [Selection(item, None, job.place) for item in job.seeds if not job.exports]
        # Kira keeps a result without exports in its database. Here it becomes a table.
        exports = job.exports or [Export(item, ".m", False, job.results) for item in selections if job.solves]
        self._exports = [(export, self._integrals(export.selection, only_family)) for export in exports]
        listed = [integrals for _, integrals in self._exports]
        listed += [self._integrals(item, only_family) for item in selections if job.exports or not job.solves]
        self._targets = [target for integrals in listed for target in integrals] if listed else None
        for export in exports:
            words = [word for family in families for word in (family.name, *family.variables)]
            check_words(words, choose_format("table" + export.suffix, None))
        for item in job.seeds:
            with located(job.place):
                item.cells(families)

    def _integrals(self, selection: Selection, only_family: str | None) -> list[Any]:
        known = [family.name for family in self._families]
        with located(selection.place):
            if isinstance(selection.source, Range):
                if not known:
                    raise InputError("a range needs the families of a config directory")
                return selection.source.integrals(self._families)
            if known and not self._system and selection.family not in (None, *known):
                raise InputError(f"unknown family {selection.family}; expected one of {', '.join(known)}")
            return read_integrals(selection.source, selection.family or only_family)

    def run(self, report: Callable[[str], None]) -> list[Path]:
        tables: dict[Path, tuple[bool, list[Any]]] = {}
        for export, integrals in self._exports:
            for path, part in self._destinations(export, integrals):
                tables.setdefault(path, (export.reconstruct_mass, []))[1].extend(part)
        if not tables and not self._system:
            found = masters(self._families, self._unique_targets(), **self._family_choices(False))
            report(f"{len(found)} masters")
            return self._write_masters(found)
        reductions = {flag: self._reduce(flag) for flag in {flag for flag, _ in tables.values()} or {False}}
        first = next(iter(reductions.values()))
        report(first.summary())
        written = self._write_masters(first.masters)
        if not tables and self._job.solves:
            tables[written[0].parent / f"kira_{written[0].parent.name}.m"] = False, list(first)
        for path, (flag, targets) in tables.items():
            _make_parent(path)
            names = (target.name if isinstance(target, Combination) else target for target in targets)
            reductions[flag].restricted(names).write(path, workers=self._options.get("workers"))
        return [*written, *tables]

    def _unique_targets(self) -> list[Any]:
        unique: dict[Any, Any] = {}
        for target in self._targets or ():
            name = target.name if isinstance(target, Combination) else target
            if unique.setdefault(name, target) != target:
                raise InputError(f"{self._job.place}: only one file of a job may hold linear combinations")
        return list(unique.values())

    def _choices(self, keeps_mass: bool) -> dict[str, Any]:
        choices = {**self._options, "preferred": self._preferred, "ordering": self._job.ordering}
        if choices.get("checkpoint") is not None:
            choices["checkpoint"] = Path(choices["checkpoint"]) / (self._name + "-mass" * keeps_mass)
        return choices

    def _family_choices(self, keeps_mass: bool) -> dict[str, Any]:
        return {**self._choices(keeps_mass), "seeds": self._job.seeds, "widen": True, "relations": self._relations}

    def _reduce(self, keeps_mass: bool) -> Reduction:
        families = [family.replace(values={}) for family in self._families] if keeps_mass else self._families
        if self._system is None:
            return reduce(families, self._unique_targets(), **self._family_choices(keeps_mass))
        system, choices = self._system, self._choices(keeps_mass)
        choices.pop("symmetries", None)
        if families:
            ones = self._families[0].values
            if keeps_mass and not ones.keys() <= set(system.variables):
                raise InputError(f"{self._job.place}: reconstruct_mass needs a system that still holds {min(ones)}")
            system = within_families(system, families)
            system = system.substitute({name: x for name, x in families[0].values.items() if name in system.variables})
        return solve(system, self._present_targets(system), **choices)

    def _present_targets(self, system: LinearSystem) -> list[Any] | None:
        if self._targets is None:
            return None
        present, targets = set(system.unknowns.names(np.arange(len(system.unknowns)))), self._unique_targets()
        if absent := [item for item in targets if not isinstance(item, Combination) and item not in present]:
            message = f"{len(absent)} selected integrals are in no equation and stay unreduced, such as {absent[0]}"
            warnings.warn(message, UnreducedWarning, stacklevel=2)
        return [item for item in targets if isinstance(item, Combination) or item in present]

    def _destinations(self, export: Export, targets: list[Any]) -> list[tuple[Path, list[Any]]]:
        source = export.selection.source
        if isinstance(source, Range):
            return [
                (export.results / name / f"kira_{name}{export.suffix}", [x for x in targets if x.family == name])
                for name in self._families_of(targets)
            ]
        name = export.selection.family or self._families_of(targets)[-1]
        with located(export.selection.place):
            check_words([name], "kira")
        return [(export.results / name / f"kira_{source.name}{export.suffix}", targets)]

    def _families_of(self, targets: Sequence[Any]) -> list[str]:
        """In the order of the config, so the greatest is last."""
        unknowns = [x for item in targets for x in (item.terms if isinstance(item, Combination) else [item])]
        names = dict.fromkeys(item.family for item in unknowns if isinstance(item, Integral))
        ordered = dict.fromkeys([family.name for family in self._families if family.name in names] + list(names))
        return list(ordered) or [self._families[-1].name if self._job.seeds else "Tuserweight"]

    def _write_masters(self, found: list[Any]) -> list[Path]:
        allowed = {item.name if isinstance(item, Combination) else item for item in self._preferred}
        if self._job.checks_masters and (others := [str(master) for master in found if master not in allowed]):
            raise CheckError(f"check_masters: these masters are not in the preferred list: {', '.join(others)}")
        sectors = [str(master.sector if isinstance(master, Integral) else 1) for master in found]
        width = max(map(len, sectors), default=0)
        text = "".join(f"{master} # {sector:>{width}}\n" for master, sector in zip(found, sectors))
        names = self._families_of(self._targets or found)
        paths = [self._job.results / name / file for name in names for file in ("masters", "masters.final")]
        for path in paths:
            _make_parent(path)
            with atomic_file(path) as file:
                file.write(text.encode())
        return paths


def _make_parent(path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OutputError(f"cannot create {path.parent}: {error.strerror}") from None
