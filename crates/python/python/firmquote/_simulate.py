"""The job that puts a simulated quoter in the maker's place."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal

import pyarrow as pa

from . import _inputs
from ._inputs import Date, PathLike, Rules, Texts
from ._options import SimulateOptions
from ._run import job, run
from ._values import date as date_text
from ._values import optional, texts

if TYPE_CHECKING:
    from distributed import Client

Quantities = int | str | Iterable[int | str]


@job
def simulate(
    store: PathLike,
    rules: Rules,
    *,
    size: Quantities | None = None,
    spread: Texts | None = None,
    requote: Texts | None = None,
    latency: Texts | None = None,
    refill: Texts | None = None,
    max_position: Quantities | None = None,
    skew: Texts | None = None,
    min_volume: Quantities | None = None,
    max_spread: Texts | None = None,
    min_presence: Texts | None = None,
    fee: str | None = None,
    widest_market: str | None = None,
    tick: str | float | None = None,
    pass_rate: str | None = None,
    holdout: Date | None = None,
    from_: Date | None = None,
    to: Date | None = None,
    symbol: Texts | None = None,
    participant: str | None = None,
    by: Literal["obligation", "session"] | None = None,
    orders: PathLike | None = None,
    out: PathLike | None = None,
    force: bool = False,
    client: Client | None = None,
    shards: int | None = None,
    floats: bool = False,
    threads: int | None = None,
) -> pa.Table:
    """Puts a quoter in the maker's place, and says what it would have met and earned.

    The recorded market does not react. Each keyword from `size` to `min_presence` takes one value,
    several, or a range such as "0.5%:1%:0.25%", and every combination is run.

    Args:
        store: A store's folder, or a `Store`.
        rules: A rulebook's file, or a dict with its keys.
        size: Each order's quantity, or a multiple of the minimum volume. By default "1x".
        spread: The quote's width, as a percentage or a multiple of the limit. By default "1x".
        requote: How far the mid price may move before the quoter looks again. By default "0%".
        latency: From a decision to its effect at the venue. By default "1ms".
        refill: From a trade to the decision that answers it. By default "0s".
        max_position: The largest position, long or short, that it quotes toward.
        skew: How far the quote moves against a position of one size. By default "0%".
        min_volume: The minimum volumes to try, in place of the one in force.
        max_spread: The maximum spreads to try, each with its % sign.
        min_presence: The minimum presences to try, each with its % sign.
        fee: The share of traded value that is paid, below zero for a rebate. By default "0%".
        widest_market: The widest market whose mid price is followed. By default "20%".
        tick: The tick size at every price, in place of the rulebook's.
        pass_rate: The share of sessions that the report's best quoter must meet. By default "100%".
        holdout: The first date that has no say in which quoter is best.
        from_: The first date.
        to: The last date.
        symbol: Only this symbol, or these.
        participant: Only this participant. What `out` writes then shows nothing of any other.
        by: For each combination, one row for each obligation or for each session.
        orders: Also write one combination's orders and trades to this file, as CSV.
        out: Also write an evidence folder here, with a report.
        force: Replace an earlier evidence folder.
        client: A Dask client, whose workers share the sessions.
        shards: Into how many parts to cut the job for them. By default, four for each thread.
        floats: Give prices and percentages as floats, for plotting, and not as exact decimals.
        threads: How many threads to use. By default, one for each core.
    """
    rulebook = _inputs.rulebook("rules", rules, participant)
    chosen = _inputs.chosen(from_, to, symbol)

    def listed(keyword: str, value: object) -> str | None:
        values = texts(keyword, value)
        return None if values is None else ",".join(values)

    options = SimulateOptions(
        size=listed("size", size),
        spread=listed("spread", spread),
        requote=listed("requote", requote),
        latency=listed("latency", latency),
        refill=listed("refill", refill),
        max_position=listed("max_position", max_position),
        skew=listed("skew", skew),
        min_volume=listed("min_volume", min_volume),
        max_spread=listed("max_spread", max_spread),
        min_presence=listed("min_presence", min_presence),
        fee=optional("fee", fee),
        widest_market=optional("widest_market", widest_market),
        tick=optional("tick", tick),
        pass_rate=optional("pass_rate", pass_rate),
        holdout=date_text("holdout", holdout),
        by=optional("by", by),
        orders=optional("orders", orders),
        evidence=_inputs.evidence(out, force),
    )
    opened = _inputs.store(store)
    return run(
        lambda call: call.simulate(opened, rulebook, chosen, options),
        threads=threads,
        floats=floats,
        client=client,
        shards=shards,
    )
