"""Handing the engine's tasks to Dask. Planning and merging are the engine's."""

from __future__ import annotations

import time
import uuid
from typing import TYPE_CHECKING

from . import _native
from ._errors import ClusterError

if TYPE_CHECKING:
    from distributed import Client

POLL_SECONDS = 0.02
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
        time.sleep(POLL_SECONDS)

    def count(self) -> int:
        return int(sum(self.client.nthreads().values()))

    def map(self, job: bytes, tasks: int) -> list[bytes]:
        from distributed import KilledWorker

        # The job is a task's result and not scattered data, so it outlives any worker.
        name = f"firmquote-{uuid.uuid4().hex}"
        shared = self.client.submit(bytes, job, key=f"job-{name}")
        futures = self.client.map(work, range(tasks), job=shared, key=name)
        try:
            waiting, idle_since = list(futures), time.monotonic()
            while waiting := [future for future in waiting if future.status != "finished"]:
                for future in waiting:
                    if future.status in ("error", "cancelled"):
                        future.result()
                if time.monotonic() - idle_since > NO_WORKER_SECONDS:
                    if not self.count():
                        raise ClusterError("the scheduler has no worker")
                    idle_since = time.monotonic()
                self.pause()
            return list(self.client.gather(futures))
        except KilledWorker as error:
            raise ClusterError(f"workers keep dying on one shard: {error}") from error
        except ImportError as error:
            raise ClusterError(f"a worker lacks firmquote: {error}") from error
        finally:
            self.client.cancel([shared, *futures])
