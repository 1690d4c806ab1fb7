"""One run's resources and counts."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from ..errors import CheckpointWarning, LimitError
from ..modular.random_streams import RandomStream
from ..runtime.options import Options, fresh_seed
from ..runtime.progress import Progress, choose_progress
from ..runtime.watch import Watch
from ..tasks.interface import Workers
from ..tasks.opening import open_workers

if TYPE_CHECKING:
    from .checkpoint import Blocks, Checkpoint


@dataclass(eq=False, repr=False)
class Run:
    options: Options
    seed: int
    workers: Workers
    progress: Progress
    watch: Watch
    checkpoint: "Checkpoint | None" = None
    samples: int = 0
    restored_samples: int = 0
    primes: set[int] = field(default_factory=set)

    def rng(self, *names: object) -> RandomStream:
        return RandomStream((self.seed, *names))

    def blocks(self, identity: Callable[[], list[object]]) -> "Blocks | None":
        """The checkpoint's samples of the sampler with this identity."""
        if self.checkpoint is None:
            return None
        from .checkpoint import Blocks, digest

        return Blocks(self.checkpoint, digest(*identity()))

    @contextmanager
    def limited_to(self, samples: float) -> Iterator[None]:
        """Within it, more samples than so many further ones raise LimitError."""
        options = self.options
        self.options = replace(options, max_samples=int(min(options.max_samples, self.samples + samples)))
        try:
            yield
        finally:
            self.options = options


@contextmanager
def start_run(options: Options, identity: Callable[[], list[object]]) -> Iterator[Run]:
    """`identity` lists the texts and arrays that define the problem. Only a checkpoint needs them."""
    seed = fresh_seed() if options.seed is None else int(options.seed)
    with ExitStack() as stack:
        checkpoint = None
        if options.checkpoint is not None:
            from .checkpoint import digest, open_checkpoint

            checkpoint = stack.enter_context(open_checkpoint(options.checkpoint, digest(*identity()), seed))
            seed = checkpoint.seed
        workers = stack.enter_context(open_workers(options))
        progress = choose_progress(options.progress)
        if progress is not options.progress:
            stack.callback(progress.close)
        watch = Watch(progress, options.memory)
        # After Ctrl-C, threads may still be at work.
        stack.callback(watch.stop)
        run = Run(options, seed, workers, progress, watch, checkpoint)
        try:
            yield run
        except OverflowError as error:
            # The kernels count in 32 bits, and say which count is full.
            raise LimitError(f"the problem is too large: {error}. Ask for fewer or simpler targets") from error
        if checkpoint and checkpoint.had_samples and run.samples and not run.restored_samples:
            cause = "they are damaged, or an earlier release took them at other points"
            message = f"none of the samples in {checkpoint.directory} could be used: {cause}. Its files are kept"
            warnings.warn(message, CheckpointWarning, stacklevel=1)
