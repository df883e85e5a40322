"""From input files to result files: one at a time for the window, many at once for `analyze`."""

import os
import signal
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

from app.results import Summary, result_paths, write_results
from app.sides import names_file, read_teacher
from processing.analysis import analyze
from processing.errors import InputError, Progress, no_progress
from processing.settings import Settings
from storage.files import refuse_to_overwrite
from storage.readers import ReadOptions, about_file, main_file, open_recording

_MOST_WORKERS = 61  # Windows allows no more.


class Job(NamedTuple):
    path: Path
    stem: str
    learn_from: str = ""
    """A layer of the input, a marks CSV or `FILE.h5:LAYER`."""


@dataclass(frozen=True)
class Outcome:
    job: Job
    summary: Summary | None = None
    error: str = ""
    """One line that names the file and the cause, if there is no summary."""


def analyze_file(
    path: Path,
    folder: Path,
    stem: str,
    settings: Settings,
    options: ReadOptions,
    progress: Progress = no_progress,
    learn_from: str = "",
) -> Summary:
    """Read, analyse and write one input. Any failure is an `InputError` that names it."""

    def step(start: float, end: float) -> Progress:
        return lambda share: progress(start + share * (end - start))

    with about_file(path), open_recording(path, options, step(0.0, 0.1)) as recording:
        refuse_to_overwrite(result_paths(folder, stem), [path, names_file(learn_from) or path])
        taught = read_teacher(learn_from, recording) if learn_from else None
        layer = analyze(recording, settings, taught=taught, progress=step(0.1, 0.8))
        named = replace(recording, details=replace(recording.details, source=str(path)))
        return write_results(folder, stem, named, layer, settings, step(0.8, 1.0))


def plan(inputs: Iterable[Path], folder: Path) -> list[Job]:
    """One job per recording, each with a stem whose results replace no input and no other job's."""
    recordings: dict[str, tuple[Path, str]] = {}
    for path in inputs:
        main = main_file(path)
        recordings.setdefault(os.path.realpath(main), (path, main.stem))
    # Names are compared without case, as Windows and macOS compare them.
    protected = {path.casefold() for path in recordings}
    own_stems = {stem.casefold() for _, stem in recordings.values()}
    taken: set[str] = set()

    def is_free(stem: str) -> bool:
        outputs = {os.path.realpath(path).casefold() for path in result_paths(folder, stem)}
        return stem.casefold() not in taken and protected.isdisjoint(outputs)

    jobs = []
    for path, own in recordings.values():
        stem, numbers = own, count(2)
        while not is_free(stem) or (stem != own and stem.casefold() in own_stems):
            stem = f"{own}-{next(numbers)}"
        taken.add(stem.casefold())
        jobs.append(Job(path, stem))
    return jobs


def analyze_all(
    jobs: Sequence[Job], folder: Path, settings: Settings, options: ReadOptions, workers: int
) -> Iterator[Outcome]:
    """The outcome of each job, in order. A failure does not stop the rest."""
    work = partial(_attempt, folder=folder, settings=settings, options=options)
    workers = min(workers, len(jobs), _MOST_WORKERS)
    return map(work, jobs) if workers <= 1 else in_processes(work, jobs, workers)


def in_processes(work: Callable[[Job], Outcome], jobs: Sequence[Job], workers: int) -> Iterator[Outcome]:
    """Outcomes in order, even if a job takes its process down."""
    done = 0
    while done < len(jobs):
        for outcome in _until_broken(work, jobs[done:], workers):
            done += 1
            yield outcome
        # A dead process fails every waiting job. Only running the first alone shows whether it was the cause.
        for job in jobs[done : done + 1]:
            done += 1
            died = Outcome(job, error=f"{job.path}: its process ended abruptly, perhaps for lack of memory")
            yield (list(_until_broken(work, [job], 1)) or [died])[0]


def _until_broken(work: Callable[[Job], Outcome], jobs: Sequence[Job], workers: int) -> Iterator[Outcome]:
    pool = ProcessPoolExecutor(workers, get_context("spawn"), _start_worker)
    try:
        yield from pool.map(work, jobs)
    except BrokenExecutor:
        return
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    from threadpoolctl import threadpool_limits

    # Ctrl+C ends a worker at once, without a traceback.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # The variables reach the libraries that are not loaded yet.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    threadpool_limits(1)


def _attempt(job: Job, folder: Path, settings: Settings, options: ReadOptions) -> Outcome:
    try:
        return Outcome(
            job, analyze_file(job.path, folder, job.stem, settings, options, learn_from=job.learn_from)
        )
    except InputError as error:
        return Outcome(job, error=str(error))
