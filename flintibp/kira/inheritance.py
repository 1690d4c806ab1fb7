"""What a later job keeps of the first: the ordering, the preferred masters and the extra relations."""

import os
import warnings
from pathlib import Path

from ..errors import InputError, JobWarning
from ..formats.kira_config import config_files
from .job_files import Job
from .settings import Settings
from .state import SavedBasis, State, digest_of_files

_DEFAULT_ORDERING = 1


def settle_basis(jobs: list[Job], state: State, project: Path, settings: Settings) -> None:
    """Complete the jobs, which share a results directory, and note their basis in the state."""
    for job in jobs:
        _take_flag(job, settings.ordering)
    # A job that stops at the symmetries fixes no basis, though an ordering that it names still counts.
    idle, reducing = ([job for job in jobs if job.wants_only_sectors == flag] for flag in (True, False))
    if reducing:
        reducing[0].ordering = reducing[0].ordering or next((job.ordering for job in idle if job.ordering), None)
        _settle_reducing(reducing, state, project, settings)
    for job in idle:
        job.ordering = job.ordering or _DEFAULT_ORDERING


def _settle_reducing(jobs: list[Job], state: State, project: Path, settings: Settings) -> None:
    config_digest, first = digest_of_files(config_files(project)), jobs[0]
    saved = state.basis if state.basis and _still_holds(state.basis, config_digest, project) else None
    origin = os.path.relpath(first.job_file, project)
    is_later = saved is not None and saved.job_file != origin
    # A job file that is run again may have been edited, and then its new word counts.
    if saved and (is_later or settings.as_kira):
        is_binding = is_later and settings.as_kira
        _inherit(first, saved, project, is_binding)
        origin = saved.job_file if basis_of(first, saved.job_file, config_digest, project) == saved else origin
    first.ordering = first.ordering or _DEFAULT_ORDERING
    state.basis = basis_of(first, origin, config_digest, project)
    for job in jobs[1:]:
        _inherit(job, state.basis, project, is_binding=True)


def restore_basis(job: Job, basis: SavedBasis, project: Path) -> None:
    """Give a job of an earlier run the basis that it had then."""
    job.ordering = job.preferred = job.relations = None
    _inherit(job, basis, project, is_binding=False)


def basis_of(job: Job, job_file: str, config_digest: str, project: Path) -> SavedBasis:
    preferred, relations = (os.path.relpath(path, project) if path else "" for path in (job.preferred, job.relations))
    return SavedBasis(job_file, config_digest, job.ordering or _DEFAULT_ORDERING, preferred, relations)


def _still_holds(saved: SavedBasis, config_digest: str, project: Path) -> bool:
    """The files are read anew, so only their absence or another config ends the inheritance."""
    if saved.config_digest != config_digest:
        return False
    paths = [project / name for name in (saved.preferred, saved.relations) if name]
    if missing := [path for path in paths if not path.exists()]:
        warnings.warn(f"{missing[0]} is gone, so nothing is inherited from {saved.job_file}", JobWarning, stacklevel=2)
    return not missing


def _take_flag(job: Job, ordering: int | None) -> None:
    if ordering and job.ordering not in (None, ordering):
        raise InputError(f"{job.place}: integral_ordering is {job.ordering}, but the command line says {ordering}")
    job.ordering = job.ordering or ordering


def _inherit(job: Job, basis: SavedBasis, project: Path, is_binding: bool) -> None:
    """The basis fills what the job leaves open. If it is binding, it holds against the job's word too, as in Kira."""
    preferred = project / basis.preferred if basis.preferred else None
    if is_binding and job.ordering not in (None, basis.ordering):
        raise InputError(
            f"{job.place}: integral_ordering is {job.ordering}, but the first job, in {basis.job_file}, fixed "
            f"{basis.ordering}; give this job an alt_dir, or delete results/"
        )
    if is_binding and job.preferred not in (None, preferred):
        message = f"{job.place}: as in Kira, the first job's basis ({basis.preferred or 'no preferred masters'}) stays"
        warnings.warn(f"{message}, and {job.preferred} is not used; give this job an alt_dir", JobWarning, stacklevel=2)
        job.preferred = None
    job.ordering, job.preferred = job.ordering or basis.ordering, job.preferred or preferred
    job.relations = job.relations or (project / basis.relations if basis.relations else None)
