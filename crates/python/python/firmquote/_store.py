"""A store that stays open, and a demo that makes one."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from . import _day, _jobs, _simulate, _values
from ._inputs import OpenStore, PathLike
from ._run import job, run


class Store(OpenStore):
    """A store that stays open, so that several calls see one version of it.

    Each job is also its method: `store.audit(rules)` is `firmquote.audit(store, rules)`.
    Its own `ingest` moves it on to the new version. After anyone else's, each call gives a
    `DataWarning` until you call `reopen`.

    Args:
        path: The store's folder.
    """

    audit = _jobs.audit
    book = _jobs.book
    diff = _jobs.diff
    events = _jobs.events
    explain = _day.explain
    frontier = _jobs.frontier
    info = _jobs.info
    ingest = _jobs.ingest
    orders = _day.orders
    quotes = _day.quotes
    simulate = _simulate.simulate
    sweep = _jobs.sweep
    verify = _jobs.verify


@dataclass(frozen=True)
class Demo:
    """What `demo` made."""

    store: Store
    rules: Path
    events: Path
    evidence: Path
    sweep: Path


@job
def demo(folder: PathLike = "firmquote-demo", *, threads: int | None = None) -> Demo:
    """Makes three months of synthetic data, and audits it under the published BVB terms.

    Args:
        folder: Where to put it all. Only an earlier demo is overwritten.
        threads: How many threads to use. By default, one for each core.

    Returns:
        The open `store`, and the paths of the `rules`, the `events` as CSV, and the evidence
        folders of the audit (`evidence`) and of a `sweep`.
    """
    place = _values.path("folder", folder)
    store, rules, events, evidence, sweep = run(lambda call: call.demo(place), threads=threads)
    return Demo(Store(store), rules, events, evidence, sweep)
