"""Handing the engine's tasks to Dask. Planning and merging are the engine's."""

from __future__ import annotations

import time
import uuid
from asyncio import CancelledError
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from . import _native
from ._errors import ClusterError, Error

if TYPE_CHECKING:
    from distributed import Client, Future

POLL_SECONDS = 0.02
RECOUNT_SECONDS = 10
NO_WORKER_SECONDS = 300


def connect(address: str) -> Client:
    try:
        from distributed import Client
    except ImportError:
        raise ClusterError("Dask is not installed: install firmquote[cluster]") from None
    try:
        return Client(address, set_as_default=False, timeout="10s")
    except (OSError, ValueError, TypeError) as error:
        raise ClusterError(f"cannot reach a scheduler at {address}: {error}") from error


def work(task: int, job: bytes) -> bytes:
    # Dask gives each of a worker's threads a task, so a task takes one.
    return _native.work(job, task, 1)


class DaskWorkers:
    def __init__(self, client: Client, stop: _native.Stop) -> None:
        self.client = client
        self.stop = stop

    def pause(self) -> None:
        if self.stop.is_requested():
            raise ClusterError("interrupted")
        if self.client.status != "running":
            raise ClusterError("the connection to the scheduler was lost")
        time.sleep(POLL_SECONDS)

    def count(self) -> int:
        """How many tasks the workers can do at once. A cluster that is starting is waited for."""
        deadline = time.monotonic() + NO_WORKER_SECONDS
        with self.failing_as_cluster():
            while not (threads := int(sum(self.client.nthreads().values()))):
                if time.monotonic() > deadline:
                    raise ClusterError("the scheduler has no worker")
                self.pause()
        return threads

    def map(self, job: bytes, tasks: int) -> list[bytes]:
        # The job is a task's result and not scattered data, so it outlives any worker.
        name = f"firmquote-{uuid.uuid4().hex}"
        with self.failing_as_cluster():
            shared = self.client.submit(bytes, job, key=f"job-{name}")
            futures = self.client.map(work, range(tasks), job=shared, key=name)
            try:
                self.wait_for(futures)
                return list(self.client.gather(futures))
            finally:
                # A cluster that is gone has nothing left to cancel.
                with suppress(Exception):
                    self.client.cancel([shared, *futures])

    def wait_for(self, futures: list[Future[bytes]]) -> None:
        counted_at = time.monotonic()
        while futures := [future for future in futures if future.status != "finished"]:
            for future in futures:
                if future.status in ("error", "cancelled"):
                    future.result()
            if time.monotonic() - counted_at > RECOUNT_SECONDS:
                self.count()
                counted_at = time.monotonic()
            self.pause()

    @contextmanager
    def failing_as_cluster(self) -> Iterator[None]:
        """Turns Dask's exceptions into `ClusterError`. The engine's own pass as they are."""
        from distributed import KilledWorker

        try:
            yield
        except Error:
            raise
        except KilledWorker as error:
            raise ClusterError(f"workers keep dying on one shard: {error}") from error
        except ImportError as error:
            raise ClusterError(f"a worker lacks firmquote: {error}") from error
        except (Exception, CancelledError) as error:
            raise ClusterError(f"the cluster failed or was lost: {error!r}") from error
