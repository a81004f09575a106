"""Audits market makers by replaying order logs.

Each function is the command of its name, with flags as keywords: `--min-volume` is `min_volume`,
and `--from` is `from_`. Each returns a `pyarrow.Table` with the command's CSV columns.
"""

from __future__ import annotations

import datetime as dt
import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeAlias, TypedDict

import pyarrow as pa

from ._call import Call
from ._errors import (
    ClusterError,
    DamagedStoreError,
    DataWarning,
    Error,
    EvidenceError,
    InputError,
    RulebookError,
    StoreError,
    UsageError,
)
from ._native import VERSION as __version__

if TYPE_CHECKING:
    from distributed import Client
    from typing_extensions import Unpack

__all__ = [
    "ClusterError",
    "DamagedStoreError",
    "DataWarning",
    "Error",
    "EvidenceError",
    "InputError",
    "RulebookError",
    "StoreError",
    "UsageError",
    "__version__",
    "audit",
    "book",
    "diff",
    "explain",
    "frontier",
    "ingest",
    "sweep",
]


class _Tabular(Protocol):
    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


_Path: TypeAlias = str | os.PathLike[str]
_Input: TypeAlias = _Path | _Tabular
_Rules: TypeAlias = _Path | Mapping[str, Any]
_Date: TypeAlias = str | dt.date
_Time: TypeAlias = str | dt.datetime


class _Filter(TypedDict, total=False):
    from_: _Date | None
    to: _Date | None
    symbol: str | Iterable[str] | None
    threads: int | None


class _Reading(TypedDict, total=False):
    input_format: str | None
    timezone: str | None
    date: _Date | None
    mapping: _Path | None
    sheet: str | None
    allow_truncated: bool
    skip_bad_rows: bool
    allow_repeats: bool
    decimal: Literal["point", "comma"] | None
    date_order: Literal["dmy", "mdy"] | None
    encoding: str | None


class _Evidence(TypedDict, total=False):
    out: _Path | None
    force: bool


class _Shards(_Filter, total=False):
    shards: int | None


class _Ingest(_Reading, total=False):
    symbol: str | None
    compress: bool
    replace: bool | str
    threads: int | None


class _Audit(_Shards, _Reading, _Evidence, total=False):
    by: Literal["session", "month", "year"] | None
    sizes: bool
    market: bool
    latency: bool


class _Sweep(_Shards, _Evidence, total=False):
    min_volume: int | str | Iterable[int | str] | None
    max_spread: str | Iterable[str] | None
    min_presence: str | Iterable[str] | None
    by: Literal["obligation", "session"] | None


def ingest(
    store: _Path,
    files: _Input | Iterable[_Input],
    *,
    client: Client | None = None,
    **flags: Unpack[_Ingest],
) -> pa.Table:
    """Adds files, folders, Arrow tables or data frames to a store: all of them or none.

    Returns each one's `source`, `outcome`, new `events` and `earlier_source`.
    """
    return Call("ingest").inputs(store, files).options(flags).run(client)


def audit(
    store: _Input | Iterable[_Input],
    rules: _Rules,
    *,
    client: Client | None = None,
    **flags: Unpack[_Audit],
) -> pa.Table:
    """Judges each session of a store, or of raw files or tables."""
    return Call("audit").inputs(store).rulebook("rules", rules).options(flags).run(client)


def sweep(
    store: _Path, rules: _Rules, *, client: Client | None = None, **flags: Unpack[_Sweep]
) -> pa.Table:
    """Back-tests every combination of some terms, with the recorded orders held fixed."""
    return Call("sweep").inputs(store).rulebook("rules", rules).options(flags).run(client)


def frontier(
    store: _Path,
    rules: _Rules,
    *,
    pass_rate: str | None = None,
    client: Client | None = None,
    **flags: Unpack[_Shards],
) -> pa.Table:
    """Finds the strictest terms that each session, or a share of them, would have met."""
    call = Call("frontier").inputs(store).rulebook("rules", rules)
    return call.options({"pass_rate": pass_rate, **flags}).run(client)


def diff(store: _Path, rules: _Rules, against: _Rules, **flags: Unpack[_Filter]) -> pa.Table:
    """Lists the sessions whose verdict differs between two rulebooks."""
    call = Call("diff").inputs(store).rulebook("rules", rules).rulebook("against", against)
    return call.options(flags).run()


def explain(
    store: _Path,
    rules: _Rules,
    symbol: str,
    date: _Date,
    *,
    participant: str | None = None,
    threads: int | None = None,
) -> pa.Table:
    """Lists every gap of one session."""
    flags = {"symbol": symbol, "date": date, "participant": participant, "threads": threads}
    return Call("explain").inputs(store).rulebook("rules", rules).options(flags).run()


def book(
    store: _Path,
    symbol: str,
    at: _Time | Iterable[_Time],
    *,
    depth: int | None = None,
    account: str | Iterable[str] | None = None,
    threads: int | None = None,
) -> pa.Table:
    """Gives the book after all events up to and including each time."""
    flags = {"symbol": symbol, "at": at, "depth": depth, "account": account, "threads": threads}
    return Call("book").inputs(store).options(flags).run()
