"""The jobs that read or write a store. Each turns its keywords into one call of the engine."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Literal

import pyarrow as pa

from . import _frames, _inputs, _native, _raw
from ._errors import UsageError
from ._inputs import Date, OpenStore, PathLike, Rules, Texts
from ._options import AuditOptions, SweepOptions
from ._run import job, run
from ._values import count, each, is_given, one, optional, path, plain, switch, texts

if TYPE_CHECKING:
    from distributed import Client


@job
def ingest(
    store: PathLike,
    files: Any,
    *,
    timezone: str | None = None,
    symbol: str | None = None,
    date: Date | None = None,
    compress: bool = False,
    replace: bool | str = False,
    input_format: str | None = None,
    mapping: PathLike | None = None,
    sheet: str | None = None,
    allow_truncated: bool = False,
    skip_bad_rows: bool = False,
    allow_repeats: bool = False,
    complete: bool = False,
    decimal: Literal["point", "comma"] | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    encoding: str | None = None,
    client: Client | None = None,
    threads: int | None = None,
) -> pa.Table:
    """Adds order logs to a store: all of them or none. The store is made if need be.

    Args:
        store: The store's folder, or a `Store`, which is then opened again.
        files: A file, a folder, a frame, a dict of frames by name, or a list of these.
        timezone: The time zone of a new store, such as "Europe/Bucharest".
        symbol: The symbol, for a file that gives none.
        date: The date, for a file that gives none.
        compress: Compress the dates written from now on.
        replace: True if each source corrects the stored one of its name. Or the name or the hash
            of the stored source that the one new source corrects.
        input_format: The files' format, where detection fails: "csv", "xlsx", "parquet", "itch",
            "fix", "auth113", "dbn" or "lobster".
        mapping: A TOML file that names the columns and values of another layout, or a
            venue's FIX dialect.
        sheet: The worksheet, if several hold events.
        allow_truncated: Keep what is whole of a file that is cut short.
        skip_bad_rows: Count the rows that cannot be read and go on. Their sessions get a doubt.
        allow_repeats: Accept an event that another source also holds, as a second event.
        complete: Vouch that the sources are whole for their dates. A silence then raises no doubt.
        decimal: The decimal mark, for numbers such as 500.000.
        date_order: The order of dates such as 03/04/2023.
        encoding: The code page of text that is not Unicode, such as "windows-1250".
        client: A Dask client, whose workers convert the files.
        threads: How many threads to use. By default, one for each core.

    Returns:
        Each source's `source`, `outcome`, new `events` and `earlier_source`.
    """
    reading = _raw.reading(optional("symbol", symbol), locals())
    folder = path("store", store)
    sources = _frames.sources("files", files)
    compressed = switch("compress", compress)
    replace = plain(replace)
    stored = replace is True or (is_given(replace) and one("replace", replace))

    def work(call: _native.Call) -> pa.Table:
        table = call.ingest(folder, sources, reading, compressed, stored)
        if isinstance(store, OpenStore):
            store.reopen()
        return table

    return run(work, threads=threads, client=client)


@job
def audit(
    store: Any,
    rules: Rules,
    *,
    from_: Date | None = None,
    to: Date | None = None,
    symbol: Texts | None = None,
    participant: str | None = None,
    by: Literal["session", "month", "year", "participant", "group"] | None = None,
    sizes: bool = False,
    market: bool = False,
    latency: bool = False,
    out: PathLike | None = None,
    force: bool = False,
    gaps: Literal["all", "unmet"] | None = None,
    timezone: str | None = None,
    date: Date | None = None,
    input_format: str | None = None,
    mapping: PathLike | None = None,
    sheet: str | None = None,
    allow_truncated: bool = False,
    skip_bad_rows: bool = False,
    allow_repeats: bool = False,
    complete: bool = False,
    decimal: Literal["point", "comma"] | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    encoding: str | None = None,
    profile: bool = False,
    client: Client | None = None,
    shards: int | None = None,
    floats: bool = False,
    threads: int | None = None,
) -> pa.Table:
    """Judges each session against a rulebook.

    Args:
        store: A store's folder or a `Store`. Or raw files and frames, as `ingest` takes them.
        rules: A rulebook's file, or a dict with its keys.
        from_: The first date.
        to: The last date.
        symbol: Only this symbol, or these.
        participant: Only this participant. What `out` writes then shows nothing of any other.
        by: One row for each session, month or year, or for each month of each participant or group.
        sizes: Add the time-weighted sizes of the firm bid and ask.
        market: Add those, the whole book's spread, and the share of best prices and of volume.
        latency: Give the lengths of gaps instead, and of restoring the quote after a fill.
        out: Also write an evidence folder here, with a report.
        force: Replace an earlier evidence folder.
        gaps: With "unmet", the folder's tables leave out the gaps of the sessions that were met.
        timezone, date, input_format, mapping, sheet, allow_truncated, skip_bad_rows,
        allow_repeats, complete, decimal, date_order, encoding: As for `ingest`, for raw files.
        profile: Print the engine's own timings on standard error.
        client: A Dask client, whose workers share the sessions.
        shards: Into how many parts to cut the job for them. By default, four for each thread.
        floats: Give prices and percentages as floats, for plotting, and not as exact decimals.
        threads: How many threads to use. By default, one for each core.

    Returns:
        A row for each session. Its `verdict` is a promise only if its `doubts` are empty.
    """
    keywords = locals()
    chosen = _inputs.chosen(from_, to, symbol)
    # A lone symbol also serves a file that names none.
    reading = _raw.reading(chosen.symbols[0] if len(chosen.symbols) == 1 else None, keywords)
    rulebook = _inputs.rulebook("rules", rules, participant)
    sources = _raw.sources(store)
    options = AuditOptions(
        by=optional("by", by),
        sizes=switch("sizes", sizes),
        market=switch("market", market),
        latency=switch("latency", latency),
        profile=switch("profile", profile),
        gaps=optional("gaps", gaps),
        evidence=_inputs.evidence(out, force),
    )
    return run(
        lambda call: call.audit(sources, reading, rulebook, chosen, options),
        threads=threads,
        floats=floats,
        client=client,
        shards=shards,
    )


@job
def sweep(
    store: PathLike,
    rules: Rules,
    *,
    min_volume: int | str | Iterable[int | str] | None = None,
    max_spread: Texts | None = None,
    max_distance: Texts | None = None,
    min_presence: Texts | None = None,
    from_: Date | None = None,
    to: Date | None = None,
    symbol: Texts | None = None,
    participant: str | None = None,
    by: Literal["obligation", "session"] | None = None,
    out: PathLike | None = None,
    force: bool = False,
    client: Client | None = None,
    shards: int | None = None,
    floats: bool = False,
    threads: int | None = None,
) -> pa.Table:
    """Back-tests every combination of some terms, with the recorded orders held fixed.

    A term takes one value, several, or a range such as "0.5%:2%:0.25%" with both ends included.
    A term that is left out keeps the value in force on each date.

    Args:
        store: A store's folder, or a `Store`.
        rules: A rulebook's file, or a dict with its keys.
        min_volume: The minimum volumes to try.
        max_spread: The maximum spreads to try, each with its % sign.
        max_distance: The maximum distances from the market to try, each with its % sign.
        min_presence: The minimum presences to try, each with its % sign.
        from_: The first date.
        to: The last date.
        symbol: Only this symbol, or these.
        participant: Only this participant. What `out` writes then shows nothing of any other.
        by: For each combination, one row for each obligation or for each session.
        out: Also write an evidence folder here, with a report.
        force: Replace an earlier evidence folder.
        client: A Dask client, whose workers share the sessions.
        shards: Into how many parts to cut the job for them. By default, four for each thread.
        floats: Give prices and percentages as floats, for plotting, and not as exact decimals.
        threads: How many threads to use. By default, one for each core.
    """
    rulebook = _inputs.rulebook("rules", rules, participant)
    chosen = _inputs.chosen(from_, to, symbol)
    options = SweepOptions(
        min_volume=texts("min_volume", min_volume),
        max_spread=texts("max_spread", max_spread),
        max_distance=texts("max_distance", max_distance),
        min_presence=texts("min_presence", min_presence),
        by=optional("by", by),
        evidence=_inputs.evidence(out, force),
    )
    opened = _inputs.store(store)
    return run(
        lambda call: call.sweep(opened, rulebook, chosen, options),
        threads=threads,
        floats=floats,
        client=client,
        shards=shards,
    )


@job
def frontier(
    store: PathLike,
    rules: Rules,
    *,
    pass_rate: str | None = None,
    from_: Date | None = None,
    to: Date | None = None,
    symbol: Texts | None = None,
    participant: str | None = None,
    client: Client | None = None,
    shards: int | None = None,
    floats: bool = False,
    threads: int | None = None,
) -> pa.Table:
    """Finds the tightest spread and the largest volume that each session would have met.

    Args:
        store: A store's folder, or a `Store`.
        rules: A rulebook's file, or a dict with its keys.
        pass_rate: Give instead the terms met on this share of sessions, such as "95%".
        from_: The first date.
        to: The last date.
        symbol: Only this symbol, or these.
        participant: Only this participant.
        client: A Dask client, whose workers share the sessions.
        shards: Into how many parts to cut the job for them. By default, four for each thread.
        floats: Give prices and percentages as floats, for plotting, and not as exact decimals.
        threads: How many threads to use. By default, one for each core.
    """
    rulebook = _inputs.rulebook("rules", rules, participant)
    chosen = _inputs.chosen(from_, to, symbol)
    share = optional("pass_rate", pass_rate)
    opened = _inputs.store(store)
    return run(
        lambda call: call.frontier(opened, rulebook, chosen, share),
        threads=threads,
        floats=floats,
        client=client,
        shards=shards,
    )


@job
def diff(
    store: PathLike,
    rules: Rules,
    against: Rules,
    *,
    from_: Date | None = None,
    to: Date | None = None,
    symbol: Texts | None = None,
    participant: str | None = None,
    floats: bool = False,
    threads: int | None = None,
) -> pa.Table:
    """Lists the sessions whose verdict differs between two rulebooks.

    Args:
        store: A store's folder, or a `Store`.
        rules: A rulebook's file, or a dict with its keys.
        against: The other rulebook.
        from_: The first date.
        to: The last date.
        symbol: Only this symbol, or these.
        participant: Only this participant.
        floats: Give prices and percentages as floats, for plotting, and not as exact decimals.
        threads: How many threads to use. By default, one for each core.
    """
    ours = _inputs.rulebook("rules", rules)
    theirs = _inputs.rulebook("against", against)
    chosen = _inputs.chosen(from_, to, symbol)
    opened = _inputs.store(store)
    name = optional("participant", participant)
    return run(
        lambda call: call.diff(opened, ours, theirs, chosen, name), threads=threads, floats=floats
    )


@job
def book(
    store: PathLike,
    symbol: str,
    at: str | dt.datetime | Iterable[str | dt.datetime],
    *,
    depth: int | None = None,
    account: Texts | None = None,
    floats: bool = False,
    threads: int | None = None,
) -> pa.Table:
    """Gives a symbol's book after all events up to and including each time.

    Args:
        store: A store's folder, or a `Store`.
        symbol: The symbol.
        at: A time, several, or a column of them. A time with no zone is in the store's, so do not
            pass a column's `.values`, which are in UTC.
        depth: How many levels of each side. By default, ten.
        account: Only the orders of this account, or of these.
        floats: Give prices and percentages as floats, for plotting, and not as exact decimals.
        threads: How many threads to use. By default, one for each core.
    """
    name = one("symbol", symbol)
    times = each("at", at)
    levels = count("depth", depth, 2**32 - 1)
    accounts = texts("account", account) or []
    opened = _inputs.store(store)
    return run(
        lambda call: call.book(opened, name, times, levels, accounts),
        threads=threads,
        floats=floats,
    )


@job
def events(
    store: PathLike,
    *,
    from_: Date | None = None,
    to: Date | None = None,
    symbol: Texts | None = None,
    floats: bool = False,
    threads: int | None = None,
) -> pa.Table:
    """Gives a store's events in the order in which they apply. `ingest` takes the table back.

    Args:
        store: A store's folder, or a `Store`.
        from_: The first date.
        to: The last date.
        symbol: Only this symbol, or these.
        floats: Give prices and percentages as floats, for plotting, and not as exact decimals.
        threads: How many threads to use. By default, one for each core.
    """
    chosen = _inputs.chosen(from_, to, symbol)
    opened = _inputs.store(store)
    return run(lambda call: call.events(opened, chosen), threads=threads, floats=floats)


@job
def info(
    store: PathLike,
    rules: Rules | None = None,
    *,
    list: Literal["dates", "sources", "anomalies", "commits", "losses", "doubts"] = "dates",
    from_: Date | None = None,
    to: Date | None = None,
    symbol: Texts | None = None,
    participant: str | None = None,
    threads: int | None = None,
) -> pa.Table:
    """Lists what a store holds.

    Args:
        store: A store's folder, or a `Store`.
        rules: A rulebook, to tell which trading days are missing. The list of doubts needs one.
        list: What to list.
        from_: The first date.
        to: The last date.
        symbol: Only this symbol, or these.
        participant: Only this participant's sessions. It needs `rules`.
        threads: How many threads to use. By default, one for each core.
    """
    if rules is None and participant is not None:
        raise UsageError("`participant` needs `rules`")
    rulebook = None if rules is None else _inputs.rulebook("rules", rules, participant)
    chosen = _inputs.chosen(from_, to, symbol)
    listed = optional("list", list) or "dates"
    opened = _inputs.store(store)
    return run(lambda call: call.info(opened, rulebook, chosen, listed), threads=threads)


@job
def verify(
    folder: PathLike,
    *,
    store: PathLike | None = None,
    seal: str | None = None,
    threads: int | None = None,
) -> pa.Table:
    """Checks every byte of a store or an evidence folder.

    Args:
        folder: A store's folder, a `Store`, or an evidence folder.
        store: Also compute an evidence folder's results again from this store, and compare.
        seal: Also require this hash: a folder's seal as its sender gave it, or a store's head.
        threads: How many threads to use. By default, one for each core.

    Returns:
        One row, with the `hash` that stands for all that was checked.

    Raises:
        DamagedStoreError, EvidenceError: Something has changed. The message names each file.
    """
    expected = optional("seal", seal)
    if isinstance(folder, OpenStore) and store is None:
        opened = _inputs.store(folder)
        return run(lambda call: call.verify_store(opened, expected), threads=threads)
    place = path("folder", folder)
    against = None if store is None else _inputs.store(store)
    return run(lambda call: call.verify(place, against, expected), threads=threads)
