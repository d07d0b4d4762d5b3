"""This module shares the cells of a sweep, or the pieces of one analysis, among processes, where that saves time."""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from multiprocessing.connection import Connection, wait
from typing import Any, Generic, TypeVar

from riskopt import checkpoints, machine, threads
from riskopt.errors import RiskoptError
from riskopt.parallel import replay

Item = TypeVar("Item")
Progress = Callable[[float], None]
Job = Callable[[int, Progress], Item]

# Workers start once the pace has been watched for the first number of seconds, if the rest will take more than the
# second. A spawned process must first import everything, so it is started later.
_PATIENCE = {"fork": (0.03, 0.1), "spawn": (2.0, 0.0)}
_WAITED_FOR = 60  # Windows waits for at most 63 pipes at once.


def cores() -> int:
    """Return the number of processor cores that this process may use."""
    return machine.cores()


def run_all(job: Job[Item], count: int, processes: int, progress: Progress) -> list[Item]:
    """Run a job for each index from 0 to `count` - 1, and return the results in that order.

    This process works too. It starts workers once the pace shows that they will save time, and repeats any work that a
    worker has left by dying.

    Args:
        job: takes an index, and a function to which it reports the share of its work that is done.
        count: the number of indices.
        processes: the most processes that may work, this one included.
        progress: is told the share of all the work that is done.
    """
    pool = _Pool(job, count, processes, progress)
    try:
        return pool.run()
    except _WorkerError as failure:
        raise failure.error from None
    finally:
        pool.close()


def run_one(job: Callable[[Progress], Item], processes: int, progress: Progress, copies: int | None = None) -> Item:
    """Run one job, share its independent pieces among at most so many processes, and return its result.

    The pieces read all that the job has built so far. A fork hands that over, and elsewhere each worker builds it anew.

    Args:
        job: takes a function to which it reports the share of its work that is done. It must bear being pickled.
        processes: the most processes that may work, this one included.
        progress: is told that share.
        copies: the most processes that have room to build all of it.
    """
    parent, replaying = os.getpid(), min(processes, copies or processes)
    with contextlib.ExitStack() as running:
        keeper: checkpoints.Keeper = _ParallelCheckpoints(processes)
        if replaying > 1 and not _can_fork():
            keeper = running.enter_context(contextlib.closing(replay.Leader(job, replaying, _PATIENCE["spawn"][0])))
        running.enter_context(checkpoints.kept_by(keeper))
        running.enter_context(threads.allowed(processes))
        result = job(lambda done: progress(done) if os.getpid() == parent else None)
    progress(1.0)
    return result


def _can_fork() -> bool:
    """Tell whether a fork, which inherits imports and shared work, is safe: on Linux, without other threads."""
    return sys.platform == "linux" and threading.active_count() == 1


class _ParallelCheckpoints(checkpoints.Keeper):
    """This class receives the checkpoints of an analysis. It stores none, but runs independent ones in parallel."""

    def __init__(self, processes: int) -> None:
        self.processes = processes

    def each(
        self,
        name: str,
        content: checkpoints.Content,
        count: int,
        compute: Callable[[int], Item],
        done: Callable[[int], None],
    ) -> list[Item]:
        processes = self.processes if _can_fork() else 1
        with checkpoints.kept_by(None), threads.allowed(1 if processes > 1 else self.processes):
            return run_all(lambda index, _: compute(index), count, processes, lambda share: done(int(share * count)))


class _WithinPiece(checkpoints.Keeper):
    """This class receives the checkpoints inside a piece, so that workers can start before a long first one ends."""

    def __init__(self, tick: Progress) -> None:
        self._tick = tick

    def step(
        self, name: str, content: checkpoints.Content, compute: Callable[[], Item], state: checkpoints.State | None
    ) -> Item:
        if threading.active_count() == 1:  # A fork is safe only then.
            self._tick(0.0)
        return compute()


class _WorkerError(Exception):
    """This carries a worker's error past the parent's own job, which would take it for its own and try a remedy."""

    def __init__(self, error: RiskoptError) -> None:
        self.error = error


class _Pool(Generic[Item]):
    """This class runs the indices of one job in this process, and starts workers to help when that saves time."""

    def __init__(self, job: Job[Item], count: int, processes: int, progress: Progress) -> None:
        self.job, self.count, self.processes, self.progress = job, count, min(processes, count), progress
        self.method = "fork" if _can_fork() else "spawn"
        self.began = time.monotonic()
        self.results: dict[int, Item] = {}
        self.workers: list[Any] = []
        self.pipes: list[Connection] = []
        self.claimed = 0
        self.counter: Any = None  # This shared counter takes over from `claimed` when workers start.
        self.reported = 0.0

    def run(self) -> list[Item]:
        """Work alone until workers start, then beside them, and at last on whatever they have not delivered."""
        while self.counter is None and self.claimed < self.count:
            self.claimed += 1
            self._run(self.claimed - 1)
        for index in _claims(self.counter, self.count, self.processes) if self.counter else ():
            self._run(index)
        while self.pipes and len(self.results) < self.count:
            wait(self.pipes[:_WAITED_FOR], 0.2 if len(self.pipes) <= _WAITED_FOR else 0.01)
            self._tick(0.0)
        for index in range(self.count):
            if index not in self.results:
                self._run(index)
        return [self.results[index] for index in range(self.count)]

    def _run(self, index: int) -> None:
        watching = self.processes > 1 and not checkpoints.are_kept()
        with checkpoints.kept_by(_WithinPiece(self._tick)) if watching else contextlib.nullcontext():
            self.results[index] = self.job(index, self._tick)
        self._tick(0.0)

    def _tick(self, done: float) -> None:
        """Start the workers if it is time, collect their results, and report the progress."""
        if self.processes > 1 and self.counter is None and self._workers_save_time():
            self._start_workers()
        while ready := _ready(self.pipes):
            for pipe in ready:
                self._receive(pipe)
        self.reported = max(self.reported, (len(self.results) + done) / self.count)
        self.progress(self.reported)

    def _workers_save_time(self) -> bool:
        """Tell whether the remaining work will take long enough for workers, judging by the pace so far."""
        elapsed, (watched, rest) = time.monotonic() - self.began, _PATIENCE[self.method]
        return elapsed > watched and elapsed * (self.count - self.claimed) > rest * self.claimed

    def _receive(self, pipe: Connection) -> None:
        """Take one result from a worker, or raise its error. The pipe of a worker that has ended is closed."""
        try:
            index, outcome = pipe.recv()
        except (EOFError, OSError):
            self.pipes.remove(pipe)
            pipe.close()
            return
        if isinstance(outcome, RiskoptError):
            raise _WorkerError(outcome)
        self.results[index] = outcome

    def _start_workers(self) -> None:
        context: Any = multiprocessing.get_context(self.method)
        try:
            self.counter = context.Value("q", self.claimed)
            for _ in range(min(self.processes - 1, self.count - self.claimed)):
                pipe, end = context.Pipe(duplex=False)
                self.pipes.append(pipe)
                inherited = self.pipes if self.method == "fork" else []
                work = self.job, self.counter, self.count, self.processes, end, inherited
                worker = context.Process(target=_work, args=work, daemon=True)
                with end, warnings.catch_warnings():
                    # Python warns of NumPy's idle threads, but a fork does them no harm.
                    warnings.simplefilter("ignore", DeprecationWarning)
                    worker.start()
                self.workers.append(worker)
        except OSError:
            self.began = float("inf")  # The system gives no more processes, so the present ones do the work.

    def close(self) -> None:
        for worker in self.workers:
            worker.kill()
            worker.join()
        for pipe in self.pipes:
            pipe.close()


def _ready(pipes: list[Connection]) -> list[Connection]:
    """Return the pipes that hold a message or have been closed at their other end."""
    groups = (pipes[start : start + _WAITED_FOR] for start in range(0, len(pipes), _WAITED_FOR))
    ready = [pipe for group in groups for pipe in wait(group, 0)]
    return [pipe for pipe in pipes if pipe in ready]


def _claims(counter: Any, count: int, processes: int) -> Iterator[int]:
    """Yield the indices that this process claims from the shared counter (guided self-scheduling).

    It claims long runs at first, since neighbouring cells share work, and single ones last, so that all end together.
    """
    while True:
        with counter.get_lock():
            start = counter.value
            counter.value = stop = min(count, start + max(1, (count - start) // (2 * processes)))
        if start == stop:
            return
        yield from range(start, stop)


def _work(
    job: Job[Any], counter: Any, count: int, processes: int, pipe: Connection, inherited: list[Connection]
) -> None:
    """Run claimed indices in a worker, and send each result or error to the parent.

    The worker ends with its parent, at the latest when it next sends, since nobody else holds the pipe open.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent handles an interruption, and ends its workers.
    for parent_end in inherited:
        parent_end.close()
    sent: Future[None] | None = None
    # A pipe holds little, and the parent reads only between its own pieces.
    with contextlib.suppress(BrokenPipeError), ThreadPoolExecutor(1) as sender, checkpoints.kept_by(None):
        for index in _claims(counter, count, processes):
            try:
                outcome = job(index, lambda _: None)
            except RiskoptError as error:
                outcome = error
            if sent:
                sent.result()
            sent = sender.submit(pipe.send, (index, outcome))
