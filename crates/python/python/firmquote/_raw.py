"""The arguments of the jobs that read raw files and frames as well as a store."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from . import _frames, _inputs, _native
from ._inputs import OpenStore
from ._options import Reading
from ._values import date as date_text
from ._values import optional, switch

_SWITCHES = ("allow_truncated", "skip_bad_rows", "allow_repeats", "complete")
_WORDED = ("timezone", "input_format", "mapping", "sheet", "decimal", "date_order", "encoding")


def reading(symbol: str | None, keywords: Mapping[str, Any]) -> Reading:
    """Picks how to read raw files from among a function's keywords."""
    options: dict[str, Any] = {name: optional(name, keywords.get(name)) for name in _WORDED}
    options |= {name: switch(name, keywords.get(name, False)) for name in _SWITCHES}
    return Reading(symbol=symbol, date=date_text("date", keywords.get("date")), **options)


def sources(store: object) -> _native.Sources:
    """A store, or raw files and frames."""
    if isinstance(store, list | tuple) and len(store) == 1:
        (store,) = store
    if isinstance(store, OpenStore):
        return _native.Sources.of_store(_inputs.store(store))
    return _frames.sources("store", store)
