"""Writing batches in other processes. A plan travels to each worker once, not with every batch."""

import os
import pickle
import secrets
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from functools import lru_cache
from pathlib import Path
from typing import Any

from smokepy.core.errors import InputError, import_extra
from smokepy.core.period import Period
from smokepy.engine.plan import Plan
from smokepy.io.netcdf import NETCDF_LOCK
from smokepy.run.batch import Batch, Plans
from smokepy.run.checkpoint import Checkpoint, Checkpoints
from smokepy.run.job import Executor

Batches = Iterable[tuple[Batch, Plans]]
Advance = Callable[[int], None]
_QUEUED_PER_WORKER = 3
_CONNECT_SECONDS = 10


def _results(
    futures: Iterator[Any], most: Callable[[], int], first_done: Callable[[set[Any]], set[Any]], advance: Advance
) -> Iterator[tuple[Period, Checkpoint]]:
    """Keep only a few batches submitted, so that later years are not planned long before their turn."""
    running: set[Any] = set()
    try:
        while True:
            while len(running) < most() and (future := next(futures, None)) is not None:
                running.add(future)
            if not running:
                return
            for future in first_done(running):
                running.remove(future)
                period, checkpoint = future.result()
                advance(len(period))
                yield period, checkpoint
    finally:
        for future in running:
            future.cancel()


def local_workers(count: int) -> Executor:
    """Processes on this machine. They read the plans from a private temporary folder."""

    def execute(batches: Batches, checkpoints: Checkpoints, advance: Advance) -> Iterator[tuple[Period, Checkpoint]]:
        import loky  # unlike multiprocessing, it does not run the user's script again in each worker

        with (
            tempfile.TemporaryDirectory(prefix="smokepy-") as folder,
            loky.ProcessPoolExecutor(count, initializer=_end_with_parent) as pool,
        ):

            def submit(batch: Batch, plans: Plans) -> Future[tuple[Period, Checkpoint]]:
                paths = {year: Path(folder, str(year)) for year in plans}
                for year, path in paths.items():
                    if not path.exists():
                        path.write_bytes(pickle.dumps(plans[year], pickle.HIGHEST_PROTOCOL))
                return pool.submit(_make_from_files, checkpoints, batch, paths)  # type: ignore[no-any-return]

            try:
                futures = (submit(batch, plans) for batch, plans in batches)
                yield from _results(
                    futures,
                    lambda: _QUEUED_PER_WORKER * count,
                    lambda running: wait(running, return_when=FIRST_COMPLETED).done,
                    advance,
                )
            except BrokenExecutor:
                raise ChildProcessError(
                    "a worker was killed, perhaps for lack of memory. Run again to resume."
                ) from None

    return execute


def _end_with_parent() -> None:
    """A worker of a killed run must not go on holding locks and writing files."""

    def watch(parent: int) -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, args=[os.getppid()], daemon=True).start()


@lru_cache(maxsize=2)
def _plan_from(path: Path) -> Plan:
    plan: Plan = pickle.loads(path.read_bytes())
    return plan


def _make_from_files(checkpoints: Checkpoints, batch: Batch, paths: Mapping[int, Path]) -> tuple[Period, Checkpoint]:
    return batch.period, checkpoints.make(batch, {year: _plan_from(path) for year, path in paths.items()})


def dask_workers(address: str) -> Executor:
    """The workers of a Dask scheduler. They need the same smokepy, and the same paths on a shared file system."""

    def execute(batches: Batches, checkpoints: Checkpoints, advance: Advance) -> Iterator[tuple[Period, Checkpoint]]:
        distributed = import_extra("distributed", "dask")
        try:
            client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"no Dask scheduler answers at {address}: {error}", "Check the address, and that it runs."
            ) from None
        with client, client.as_current():
            # A plan is the result of a task, not scattered data, so the scheduler can remake it if a worker dies.
            shared: dict[int, Any] = {}

            def submit(batch: Batch, plans: Plans) -> Any:
                nonlocal shared
                shared = {
                    year: shared.get(year)
                    or client.submit(pickle.loads, pickle.dumps(plan), key=f"plan-{year}-{secrets.token_hex(8)}")
                    for year, plan in plans.items()
                }
                return client.submit(_make_alone, pickle.dumps((checkpoints, batch)), *shared.values(), pure=False)

            yield from _results(
                (submit(batch, plans) for batch, plans in batches),
                lambda: _QUEUED_PER_WORKER * max(sum(client.nthreads().values()), 1),
                lambda running: distributed.wait(running, return_when=FIRST_COMPLETED).done,
                advance,
            )

    return execute


def _make_alone(task: bytes, *plans: Plan) -> tuple[Period, Checkpoint]:
    checkpoints, batch = pickle.loads(task)
    with NETCDF_LOCK:
        return batch.period, checkpoints.make(batch, {plan.year: plan for plan in plans})
