"""Carries out one job, with the exports that belong to it."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..api.options import CommonOptions
from ..api.prepared import Outline
from ..api.values import set_in_sums
from ..errors import CheckError, InputError, JobWarning, UnreducedWarning
from ..formats.lists import read_relations
from ..formats.names import check_words
from ..formats.reduction import Reduction
from ..formats.text import located
from ..systems.system import Combination, Terms
from .chosen_masters import ChosenMasters
from .input_system import in_weights, needed_systems, write_amplitudes, write_input, write_weight_list
from .inputs import Inputs, family_of, name_of
from .job_files import Export, Selection
from .numerics import read_job_points, write_numerics
from .results import write_export, write_masters
from .state import State
from .weights import Weights
from .zero_sectors import in_zero_sectors, write_trivial_sectors

# Up to here the list of zero sectors costs no time worth asking for.
_FEW_LINES = 12

Masters = dict[str, list[Any]]


class _Table(NamedTuple):
    """Targets of None stand for all that were reduced."""

    format: str
    keeps_mass: bool
    targets: list[Any] | None


class Task:
    def __init__(self, inputs: Inputs, state: State, config_digest: str, name: str, owner: str) -> None:
        """`name` is the job's within this run, and `owner` its name in the state."""
        self.job, self._inputs, self._settings = inputs.job, inputs, inputs.settings
        self._state, self._config_digest, self._name, self._owner = state, config_digest, name, owner
        self._chosen = ChosenMasters(inputs)
        self._amplitudes, self._points = self._read_amplitudes(), read_job_points(self.job)
        self.poles: list[str] = []
        self._selected = [(item, inputs.read_selection(item)) for item in self.job.selections]
        self._tables: dict[Path, _Table] = {}
        self._has_exports = False
        self._groups: dict[str, list[Any]] = {}
        self._targets: list[Any] | None = None
        self._absent: list[Any] = []

    def _read_amplitudes(self) -> list[tuple[str, int, Terms]]:
        amplitudes = []
        for file in self.job.amplitudes:
            if not (sums := read_relations(file.path)):
                raise InputError(f"{file.path}: no amplitude found")
            amplitudes += [(file.spelling, place, terms) for place, terms in enumerate(sums)]
        return amplitudes

    # Planning: all of it comes before the first reduction of the run.

    def add_export(self, export: Export) -> None:
        if self.job.points and "run_firefly" in self.job.stages:
            message = "as in Kira, a job with numerical_points and run_firefly finds no functions to export"
            warnings.warn(f"{export.selection.place}: {message}; no table is written", JobWarning, stacklevel=2)
            return
        targets = self._inputs.read_selection(export.selection)
        self._selected.append((export.selection, targets))
        self._has_exports = True
        self._add_table(export, targets)

    def _add_table(self, export: Export, targets: list[Any]) -> None:
        selection = export.selection
        with located(selection.place):
            check_words(self._inputs.words(), export.format)
            check_words(filter(None, [selection.family]), "kira")
        if selection.stem is None:
            parts = self._by_family(selection, targets)
        else:
            parts = {selection.family or self._inputs.first_family: targets}
        for family, part in parts.items():
            path = export.directory / "results" / family / f"kira_{selection.stem or family}{export.suffix}"
            earlier = self._tables.get(path)
            self._tables[path] = _Table(
                export.format, export.reconstruct_mass, [*((earlier and earlier[2]) or ()), *part]
            )

    def _by_family(self, selection: Selection, targets: list[Any]) -> dict[str, list[Any]]:
        if selection.family:
            return {selection.family: targets}
        parts: dict[str, list[Any]] = {}
        for target in targets:
            parts.setdefault(family_of(target) or self._inputs.first_family, []).append(target)
        return parts

    def finish_planning(self) -> None:
        job, inputs = self.job, self._inputs
        if job.writes_whole_input or not (self._selected or self._stops_at_sectors() or job.amplitudes):
            whole = [Selection(item, None, job.place) for item in job.seeds]
            self._selected += [(item, inputs.read_selection(item)) for item in whole]
        self._group_targets()
        if job.solves and not (self._has_exports or self._settings.as_kira):
            self._add_default_tables()

    def _stops_at_sectors(self) -> bool:
        job = self.job
        is_empty = not (job.seeds or job.system or job.selections)
        return job.wants_only_sectors and not self._has_exports and (self._settings.as_kira or is_empty)

    def _group_targets(self) -> None:
        """Kira lists the masters for each family's own selection, and all those of a user's system in one file."""
        inputs = self._inputs
        self._groups = {name: [] for name in ([inputs.first_family] if self.job.system else inputs.seeded_families)}
        unique: dict[Any, Any] = {}
        for selection, targets in self._selected:
            parts = {inputs.first_family: targets} if self.job.system else self._by_family(selection, targets)
            for family, part in parts.items():
                self._groups.setdefault(family, []).extend(part)
            if any(unique.setdefault(name_of(target), target) != target for target in targets):
                raise InputError(f"{self.job.place}: only one file of a job may hold linear combinations")
        if self.job.system and not self._selected:
            if not inputs.form_factors():
                return
            unique = {item.name: item for item in inputs.form_factors()}
            self._groups[inputs.first_family] = inputs.form_factors()
        self._absent = inputs.absent(list(unique.values()))
        for name in self._absent:
            del unique[name]
        self._targets = list(unique.values())

    def _add_default_tables(self) -> None:
        """A result without an export would only be in the state, so it becomes a table too."""
        job, first = self.job, self._inputs.first_family
        for selection, targets in self._selected:
            self._add_table(Export(selection, "mathematica", ".m", False, job.directory, job.job_file, 0), targets)
        if not self._selected:
            self._tables[job.directory / "results" / first / f"kira_{first}.m"] = _Table("mathematica", False, None)

    # Running.

    def run(self) -> list[Path]:
        job, written = self.job, self._write_sectors()
        if self._stops_at_sectors():
            return written
        if doubtful := [item for item in self._absent if item not in self._inputs.preferred]:
            message = f"{len(doubtful)} selected integrals are in no equation and stay unreduced, such as {doubtful[0]}"
            warnings.warn(message, UnreducedWarning, stacklevel=2)
        if job.writes_selected_input or job.writes_whole_input:
            written += self._write_equations()
        if job.amplitudes:
            written += self._write_amplitudes()
        solves = job.solves or bool(self._tables)
        if (job.writes_whole_input or job.amplitudes) and not solves:
            return written
        listed = self._masters_in(self._find_outline()) if self._chosen or not (solves or job.points) else None
        dropped = self._chosen.dropped(listed) if listed and self._chosen else []
        if listed is not None:
            self._check_masters(listed)
            self._settings.report(f"{len({master for masters in listed.values() for master in masters})} masters")
        if job.points and not job.is_recalled:
            written += self._evaluate_points(listed, dropped)
        if solves:
            written += self._solve_and_export(listed, dropped)
        elif listed and not job.points:
            written += self._write_masters(listed, listed)
        return written

    def _evaluate_points(self, listed: Masters | None, dropped: list[Any]) -> list[Path]:
        job, inputs, zeros = self.job, self._inputs, self._chosen.as_relations(dropped)
        count = sum(len(points.rows) for points in self._points)
        with inputs.prepare(self._targets, self._options("-points"), zeros=zeros, sets_values=False) as prepared:
            with located(job.place):
                shared = inputs.values_beside(self._points, prepared.ordered.problem.variables)
                reducer = prepared.point_reducer(shared, inputs.fixed_numbers(), count)
            final = self._masters_in(Outline(reducer.solver.pattern, dict(reducer.names)))
            self._check_masters(final)
            # Kira's file has no rule for an integral of a zero sector.
            left_out = {*dropped, *in_zero_sectors(reducer.targets, inputs.families)}
            groups = {name: {*map(name_of, targets)} - left_out for name, targets in self._groups.items() if targets}
            layout = "rules" if self._settings.points_as_rules else "lists"
            with located(job.place):
                written, self.poles = write_numerics(job, reducer, self._points, groups or dict.fromkeys(final), layout)
        self._settings.report(f"{len(reducer.targets):,} rules in {len(reducer.masters):,} masters at {count:,} points")
        return self._write_masters(listed or final, final) + written

    def _options(self, suffix: str = "") -> CommonOptions:
        options = self._settings.options.copy()
        if (checkpoint := options.get("checkpoint")) is not None:
            options["checkpoint"] = Path(checkpoint) / (self._name + suffix)
        return options

    def _find_outline(self) -> Outline:
        with self._inputs.prepare(self._targets, self._options("-masters" * bool(self._chosen))) as prepared:
            return prepared.outline()

    def _solve_and_export(self, listed: Masters | None, dropped: list[Any]) -> list[Path]:
        written, workers = list[Path](), self._settings.options.get("workers")
        for keeps_mass in sorted({table.keeps_mass for table in self._tables.values()}) or [False]:
            digest = self._inputs.digest(self._config_digest, self._targets, keeps_mass, dropped)
            kept = self._reduction_from_state(digest)
            reduction = self._reduce(keeps_mass, dropped) if kept is None else kept
            # The masters come first, so a table in the state shows that they were written.
            if kept is None or not self.job.is_recalled:
                final = self._masters_in(Outline(reduction.solution.pattern, dict(reduction.names)))
                self._check_masters(final)
                written += self._write_masters(listed or final, final)
            if kept is None:
                self._state.keep_table(f"{self._owner} {keeps_mass}", digest, reduction, self._targets is None, workers)
            written += self._export(reduction, keeps_mass, dropped)
        return written

    def _reduction_from_state(self, digest: str) -> Reduction | None:
        names = None if self._targets is None else list(map(name_of, self._targets))
        is_plain = self._settings.options.get("mode") in (None, "fast")
        if not (is_plain and (found := self._state.find_table(digest, names))):
            return None
        table, unreduced = found
        self._settings.report(f"{table.summary()}; reused from an earlier run")
        if unreduced:
            message = f"wider seeds may reduce {len(unreduced)} of the masters: {', '.join(unreduced[:5])}"
            warnings.warn(message, UnreducedWarning, stacklevel=2)
        return table

    def _reduce(self, keeps_mass: bool, dropped: list[Any]) -> Reduction:
        options, zeros = self._options("-mass" * keeps_mass), self._chosen.as_relations(dropped)
        with self._inputs.prepare(self._targets, options, keeps_mass=keeps_mass, zeros=zeros) as prepared:
            table = prepared.reduction()
        self._settings.report(table.summary())
        return table

    def _export(self, reduction: Reduction, keeps_mass: bool, dropped: list[Any]) -> list[Path]:
        tables = {path: table for path, table in self._tables.items() if table.keeps_mass == keeps_mass}
        workers, as_kira = self._settings.options.get("workers"), self._settings.as_kira
        for path, (format, _, targets) in tables.items():
            # A dropped master counts as zero in the other rules, but gets no rule that says so.
            names = set(reduction if targets is None else map(name_of, targets)) - set(dropped)
            write_export(path, reduction.restricted(names), format, workers, as_kira)
        return list(tables)

    def _masters_in(self, outline: Outline) -> Masters:
        if self._targets is None:
            return {self._inputs.first_family: outline.masters_of()}
        masters = {family: outline.masters_of([*map(name_of, targets)]) for family, targets in self._groups.items()}
        if self._absent:
            masters[self._inputs.first_family] += self._absent
        return masters

    def _check_masters(self, masters: Masters) -> None:
        allowed = set(map(name_of, self._inputs.preferred))
        others = dict.fromkeys(str(master) for listed in masters.values() for master in listed if master not in allowed)
        if self.job.checks_masters and others:
            raise CheckError(f"check_masters: these masters are not in the preferred list: {', '.join(others)}")

    def _write_masters(self, listed: Masters, final: Masters) -> list[Path]:
        results, lists = self.job.directory / "results", {"masters": listed, "masters.final": final}
        return [write_masters(results / name / file, lists[file][name]) for name in listed for file in lists]

    def _write_sectors(self) -> list[Path]:
        job = self.job
        is_expected = self._settings.as_kira or "run_symmetries" in job.stages
        wanted = [x for x in self._inputs.families if job.wants_only_sectors or (is_expected and len(x) <= _FEW_LINES)]
        return [path for family in wanted for path in write_trivial_sectors(job.directory, family)]

    def _write_equations(self) -> list[Path]:
        """The equations hold for any basis, as they also reduce the integrals of the preferred one."""
        job, inputs = self.job, self._inputs
        extra = _plain([*inputs.preferred, *(Combination("", terms) for *_, terms in self._amplitudes)])
        groups = {name: _plain(targets) for name, targets in self._groups.items()}
        if self._targets is None:
            groups = {inputs.first_family: inputs.all_unknowns()}
        absent = set(inputs.absent([*extra, *self._absent]))
        groups = {name: [x for x in targets + extra if x not in absent] for name, targets in groups.items()}
        targets = list(dict.fromkeys(target for group in groups.values() for target in group))
        with inputs.prepare(targets, self._options("-input"), uses_basis=False) as prepared:
            systems = needed_systems(prepared, groups)
        written = []
        for family, system in systems.items():
            if job.writes_whole_input and job.uses_weights:
                weights, path = self._weights(), job.directory / "results" / family / "id2int"
                written.append(write_weight_list(path, system, weights, [item.name for item in inputs.families]))
                sums = [item for item in inputs.preferred if isinstance(item, Combination)]
                system = in_weights(system, weights, set_in_sums(sums, inputs.numbers()))
            written.append(write_input(job.directory, family, system))
        return written

    def _weights(self) -> Weights:
        assert self.job.ordering
        with located(self.job.place):
            return Weights(self._inputs.families, self.job.ordering, self._inputs.preferred)

    def _write_amplitudes(self) -> list[Path]:
        """Without their terms in zero sectors, of which the equations know nothing."""
        amplitudes = []
        for source, place, terms in self._amplitudes:
            with located(source):
                (amplitude,) = set_in_sums(self._inputs.checked([Combination("", terms)]), self._inputs.numbers())
            zero = in_zero_sectors(amplitude.terms, self._inputs.families)
            amplitudes.append((source, place, {name: x for name, x in amplitude.terms.items() if name not in zero}))
        return write_amplitudes(self.job.directory, amplitudes, self._weights() if self.job.uses_weights else None)


def _plain(targets: Sequence[Any]) -> list[Any]:
    return [name for item in targets for name in (item.terms if isinstance(item, Combination) else [item])]
