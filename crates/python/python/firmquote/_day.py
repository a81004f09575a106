"""The jobs that look into one day: its gaps, its quotes and its orders."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Literal

import pyarrow as pa

from . import _inputs, _raw
from ._errors import UsageError
from ._inputs import Date, PathLike, Rules, Texts
from ._options import ExplainOptions, OneSession
from ._run import job, run
from ._values import date as date_text
from ._values import one, optional, switch, texts


def _session(symbol: object, date: object, participant: object) -> OneSession:
    day = one("date", date_text("date", date))
    return OneSession(one("symbol", symbol), day, optional("participant", participant))


@job
def explain(
    store: Any,
    rules: Rules,
    symbol: str,
    date: Date,
    *,
    participant: str | None = None,
    doubts: bool = False,
    out: PathLike | None = None,
    force: bool = False,
    floats: bool = False,
    threads: int | None = None,
    timezone: str | None = None,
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
) -> pa.Table:
    """Lists every gap of one session, with the event that began it.

    Args:
        store: A store's folder or a `Store`. Or raw files and frames, as `ingest` takes them.
        rules: A rulebook's file, or a dict with its keys.
        symbol: The session's symbol.
        date: The session's date.
        participant: Only this participant. The page then shows nothing of any other.
        doubts: List what the session's doubts rest on, in place of its gaps.
        out: Also write one page to this file, with a chart of the day.
        force: Replace a file that is not such a page.
        floats: Give prices and percentages as floats, for plotting, and not as exact decimals.
        threads: How many threads to use. By default, one for each core.
        timezone, input_format, mapping, sheet, allow_truncated, skip_bad_rows, allow_repeats,
        complete, decimal, date_order, encoding: As for `ingest`, for raw files.
    """
    reading = _raw.reading(None, locals())
    rulebook = _inputs.rulebook("rules", rules)
    session = _session(symbol, date, participant)
    options = ExplainOptions(session, switch("doubts", doubts), _inputs.evidence(out, force))
    sources = _raw.sources(store)
    return run(
        lambda call: call.explain(sources, reading, rulebook, options),
        threads=threads,
        floats=floats,
    )


@job
def quotes(
    store: Any,
    rules: Rules,
    symbol: str,
    date: Date,
    *,
    participant: str | None = None,
    floats: bool = False,
    threads: int | None = None,
    timezone: str | None = None,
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
) -> pa.Table:
    """Lists each change of a session's firm quote, its state and the market's best prices.

    Args:
        store: A store's folder or a `Store`. Or raw files and frames, as `ingest` takes them.
        rules: A rulebook's file, or a dict with its keys.
        symbol: The session's symbol.
        date: The session's date.
        participant: Only this participant.
        floats: Give prices as floats, for plotting, and not as exact decimals.
        threads: How many threads to use. By default, one for each core.
        timezone, input_format, mapping, sheet, allow_truncated, skip_bad_rows, allow_repeats,
        complete, decimal, date_order, encoding: As for `ingest`, for raw files.

    Returns:
        Rows that each hold until the participant's next. Its last is `not_trading`.
    """
    reading = _raw.reading(None, locals())
    rulebook = _inputs.rulebook("rules", rules)
    session = _session(symbol, date, participant)
    sources = _raw.sources(store)
    return run(
        lambda call: call.quotes(sources, reading, rulebook, session),
        threads=threads,
        floats=floats,
    )


@job
def orders(
    store: PathLike,
    symbol: Texts | None = None,
    *,
    id: int | str | Iterable[int | str] | None = None,
    account: Texts | None = None,
    date: Date | None = None,
    from_: Date | None = None,
    to: Date | None = None,
    floats: bool = False,
    threads: int | None = None,
) -> pa.Table:
    """Gives the whole life of an order, or of each of an account's, across its ids and dates.

    Args:
        store: A store's folder, or a `Store`.
        symbol: Only this symbol, or these.
        id: Each order that ever has this id, or one of these.
        account: Only the orders of this account, or of these.
        date: Only the orders that are live on this date.
        from_: Only the orders that are live on this date or a later one.
        to: Only the orders that are live on this date or an earlier one.
        floats: Give prices as floats, for plotting, and not as exact decimals.
        threads: How many threads to use. By default, one for each core.
    """
    if date is not None:
        if from_ is not None or to is not None:
            raise UsageError("`date` cannot go with `from_` or `to`")
        from_ = to = date_text("date", date)
    chosen = _inputs.chosen(from_, to, symbol)
    ids = texts("id", id) or []
    accounts = texts("account", account) or []
    opened = _inputs.store(store)
    return run(
        lambda call: call.orders(opened, chosen, ids, accounts), threads=threads, floats=floats
    )
