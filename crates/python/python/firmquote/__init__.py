"""Audits market makers by replaying order logs.

    made = firmquote.demo()
    sessions = firmquote.audit(made.store, made.rules, symbol="SNP")

Each function is the command of its name, with flags as keywords: `--min-volume` is `min_volume`,
and `--from` is `from_`. Each returns a `pyarrow.Table` with the command's CSV columns. Whatever
may make a result wrong comes as a `DataWarning`.
"""

from ._day import explain, orders, quotes
from ._errors import (
    ArgumentError,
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
from ._jobs import audit, book, diff, events, frontier, info, ingest, sweep, verify
from ._native import VERSION as __version__
from ._rules import rules_check, rules_import
from ._simulate import simulate
from ._store import Demo, Store, demo

# The command that gives a store's events is `export`.
export = events

__all__ = [
    "ArgumentError",
    "ClusterError",
    "DamagedStoreError",
    "DataWarning",
    "Demo",
    "Error",
    "EvidenceError",
    "InputError",
    "RulebookError",
    "Store",
    "StoreError",
    "UsageError",
    "__version__",
    "audit",
    "book",
    "demo",
    "diff",
    "events",
    "explain",
    "export",
    "frontier",
    "info",
    "ingest",
    "orders",
    "quotes",
    "rules_check",
    "rules_import",
    "simulate",
    "sweep",
    "verify",
]
