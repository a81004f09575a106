"""Groups of keywords, in the plain forms that the native module reads."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Filter:
    from_: str | None
    to: str | None
    symbols: list[str]


@dataclass(frozen=True)
class Reading:
    symbol: str | None
    input_format: str | None
    timezone: str | None
    date: str | None
    mapping: str | None
    sheet: str | None
    allow_truncated: bool
    skip_bad_rows: bool
    allow_repeats: bool
    complete: bool
    decimal: str | None
    date_order: str | None
    encoding: str | None


@dataclass(frozen=True)
class OneSession:
    symbol: str
    date: str
    participant: str | None


@dataclass(frozen=True)
class Evidence:
    out: str | None
    force: bool


@dataclass(frozen=True)
class ExplainOptions:
    session: OneSession
    doubts: bool
    page: Evidence


@dataclass(frozen=True)
class AuditOptions:
    by: str | None
    sizes: bool
    market: bool
    latency: bool
    profile: bool
    gaps: str | None
    evidence: Evidence


@dataclass(frozen=True)
class SweepOptions:
    min_volume: list[str] | None
    max_spread: list[str] | None
    max_distance: list[str] | None
    min_presence: list[str] | None
    by: str | None
    evidence: Evidence


@dataclass(frozen=True)
class SimulateOptions:
    size: str | None
    spread: str | None
    requote: str | None
    latency: str | None
    refill: str | None
    max_position: str | None
    skew: str | None
    min_volume: str | None
    max_spread: str | None
    min_presence: str | None
    fee: str | None
    widest_market: str | None
    tick: str | None
    pass_rate: str | None
    holdout: str | None
    by: str | None
    orders: str | None
    evidence: Evidence


@dataclass(frozen=True)
class ImportOptions:
    accounts: list[str]
    participant: str | None
    timezone: str | None
    decimal: str | None
    date_order: str | None
