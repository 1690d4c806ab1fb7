"""Chooses where jobs live."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ..modular.evaluation import Evaluator
from .jobs import Crew, Job, LocalCrew
from .source import Source


@contextmanager
def open_crew(source: Source, bases: Evaluator, jobs: Sequence[Job]) -> Iterator[Crew]:
    yield LocalCrew(source, bases, jobs)
