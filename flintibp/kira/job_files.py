"""Reads Kira's job files. docs/kira.md lists what is honoured, ignored and refused."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ..formats.yaml_nodes import Node, read_yaml
from ..seeding.cells import Range

_EXPORTS = {"kira2math": ".m", "kira2form": ".inc", "kira2file": ".kira"}
_SOLVING_STAGES = ("run_triangular", "run_back_substitution", "run_firefly")
_STAGES = ("run_symmetries", "run_initiate", "run_pyred", *_SOLVING_STAGES)
_TUNING = (
    *("truncate_sp", "iterative_reduction", "insert_prefactors", "factor_scan", "conditional", "data_file"),
    *("lorenz_invariance", "lorentz_invariance", "pyred_database", "write_numerical_system", "weight_notation"),
    "create_denominator_database",
)
_LACKING = (
    *("select_masters_reduction", "generate_input", "amplitude_translate", "numerical_points", "kira2formfill"),
    "set_zero_sectors",
)
_BASIS = ("preferred_masters", "select_masters", "extra_relations", "check_masters")
_COMMON = (*_STAGES, *_TUNING, *_LACKING, *_BASIS, "select_integrals", "integral_ordering", "alt_dir")
_REDUCTIONS = {
    "reduce_sectors": ("reduce", "sector_selection", "identities"),
    "reduce_user_defined_system": ("input_system",),
}


class Selection(NamedTuple):
    """A file of integrals, perhaps with their family, or a range."""

    source: Path | Range
    family: str | None
    place: str


class Export(NamedTuple):
    selection: Selection
    suffix: str
    reconstruct_mass: bool
    results: Path


@dataclass
class Job:
    """One reduction, with the exports that follow it."""

    place: str
    results: Path
    seeds: list[Range] = field(default_factory=list)
    system: list[Path] = field(default_factory=list)
    uses_config: bool = True
    selections: list[Selection] = field(default_factory=list)
    preferred: Path | None = None
    relations: Path | None = None
    checks_masters: bool = False
    ordering: int = 1
    solves: bool = True
    exports: list[Export] = field(default_factory=list)


def read_jobs(paths: list[str], project: Path) -> list[Job]:
    reader = _Reader(project)
    for path in paths:
        listed = read_yaml(path).fields((), ["jobs"])["jobs"]
        if not listed.items():
            raise listed.error("expected at least one job")
        for item in listed.items():
            reader.add(item)
    return reader.jobs


class _Reader:
    def __init__(self, project: Path) -> None:
        self._project = project
        self.jobs: list[Job] = []

    def add(self, item: Node) -> None:
        # Stages that are indented as if they were jobs belong to the job beside them.
        fields = _supported(item.fields([*_REDUCTIONS, *_EXPORTS, *_STAGES, *_LACKING]))
        kinds = [key for key in fields if key not in _STAGES]
        if len(kinds) != 1:
            raise item.error(f"expected one of {', '.join([*_REDUCTIONS, *_EXPORTS])}")
        node = fields.pop(kinds[0])
        if kinds[0] in _EXPORTS:
            self._add_exports(node, _EXPORTS[kinds[0]])
        else:
            self.jobs.append(self._reduction(node, fields | _supported(node.fields(_COMMON + _REDUCTIONS[kinds[0]]))))

    def _path(self, node: Node) -> Path:
        path = Path(os.path.abspath(self._project / node.text())) if "\0" not in node.text() else None
        if path is None or not path.is_relative_to(self._project):
            raise node.error(f"{node.text()!r} lies outside the project directory; copy or link it there")
        return path

    def _results(self, fields: dict[str, Node]) -> Path:
        if "alt_dir" not in fields:
            return self._project / "results"
        directory = self._path(fields["alt_dir"])
        if not directory.resolve().is_relative_to(self._project.resolve()):
            raise fields["alt_dir"].error("alt_dir leads outside the project directory")
        return directory / "results"

    def _reduction(self, node: Node, fields: dict[str, Node]) -> Job:
        job = Job(node.place, self._results(fields))
        if "input_system" in fields:
            self._set_system(job, fields["input_system"])
        elif "sector_selection" in fields and "identities" in fields:
            job.seeds = _old_seeds(fields["sector_selection"], fields["identities"])
        elif "reduce" in fields:
            job.seeds = [_range(item) for item in fields["reduce"].items()]
        if not (job.seeds or job.system):
            raise node.error("expected the seeds under reduce, or the files under input_system")
        if "select_integrals" in fields:
            selecting = [f"select_{a}_{b}" for a in ("mandatory", "optional") for b in ("list", "recursively")]
            fields |= _supported(fields["select_integrals"].fields((*selecting, *_BASIS, *_LACKING)))
            job.selections = [
                self._selection(item) for key in selecting if key in fields for item in fields[key].items()
            ]
        if preferred := fields.get("preferred_masters", fields.get("select_masters")):
            job.preferred = self._path(preferred)
        if "extra_relations" in fields:
            job.relations = self._path(fields["extra_relations"])
        job.checks_masters = "check_masters" in fields and fields["check_masters"].flag()
        if ordering := fields.get("integral_ordering"):
            job.ordering = ordering.integer()
            if job.ordering not in range(1, 9):
                raise ordering.error(f"expected integral_ordering from 1 to 8, got {job.ordering}")
        stages = {key for key in _STAGES if key in fields and not fields[key].is_off()}
        job.solves = not stages or not stages.isdisjoint(_SOLVING_STAGES)
        return job

    def _set_system(self, job: Job, node: Node) -> None:
        if node.is_map:
            fields = node.fields(("config", "otf", "size"), ["files"])
            node, job.uses_config = fields["files"], "config" not in fields or fields["config"].flag()
        job.system = [self._path(item) for item in ([node] if node.is_text else node.items())]

    def _selection(self, node: Node) -> Selection:
        if node.is_map:
            return Selection(_range(node), None, node.place)
        parts = [node] if node.is_text else node.items()
        if len(parts) == 4:
            family, sector, dots, numerators = parts
            found = Range(None, numerators.integer(), dots.integer(), [sector.text()], [family.text()])
            return Selection(found, None, node.place)
        if len(parts) not in (1, 2):
            raise node.error("expected [file], [family, file] or a range")
        return Selection(self._path(parts[-1]), parts[0].text() if len(parts) == 2 else None, node.place)

    def _add_exports(self, node: Node, suffix: str) -> None:
        fields = node.fields(("reconstruct_mass", "alt_dir"), ["target"])
        if not self.jobs:
            raise node.error("no reduction comes before this export; name its job file first, in the same command")
        restores_mass = "reconstruct_mass" in fields and fields["reconstruct_mass"].flag()
        for selection in map(self._selection, fields["target"].items()):
            families = set(selection.source.families if isinstance(selection.source, Range) else [selection.family])
            fitting = [job for job in self.jobs if any(families & set(item.families) for item in job.seeds)]
            (fitting or self.jobs)[-1].exports.append(Export(selection, suffix, restores_mass, self._results(fields)))


def _supported(fields: dict[str, Node]) -> dict[str, Node]:
    for key in _LACKING:
        if key in fields and not fields[key].is_off():
            raise fields[key].error(f"{key} would change the result, and flintibp lacks it")
    return fields


def _range(node: Node) -> Range:
    fields = node.fields(("topologies", "sectors", "d"), ("r", "s"))
    sectors, families = (fields[key].texts() if key in fields else [] for key in ("sectors", "topologies"))
    return Range(
        fields["r"].integer(),
        fields["s"].integer(),
        fields["d"].integer() if "d" in fields else None,
        sectors,
        families,
    )


def _old_seeds(selection: Node, identities: Node) -> list[Range]:
    sectors = [item.texts(2) for item in selection.fields((), ["select_recursively"])["select_recursively"].items()]
    ranges = []
    for item in identities.fields(("lorentz", "sector_symmetries"), ["ibp"])["ibp"].items():
        bounds = item.fields((), ("r", "s"))
        upper, numerators = bounds["r"].items(2)[1], bounds["s"].items(2)[1].integer()
        dots = re.fullmatch(r"t(?:\s*\+\s*([0-9]{1,4}))?", upper.text())
        r, most_dots = (None, int(dots[1] or 0)) if dots else (upper.integer(), None)
        ranges += [Range(r, numerators, most_dots, [sector], [family]) for family, sector in sectors]
    return ranges
