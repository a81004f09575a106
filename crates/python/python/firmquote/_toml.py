"""From a dict with a rulebook's keys to the rulebook's text."""

from __future__ import annotations

import datetime as dt
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import tomli_w

from . import _values
from ._errors import RulebookError

TOML_TYPES = (str, bool, int, float, Decimal, dt.date, dt.time)


def text_of(keyword: str, rules: Mapping[str, Any]) -> str:
    try:
        return tomli_w.dumps(_plain(rules, keyword))
    except (TypeError, ValueError, ArithmeticError) as error:
        raise RulebookError(f"<{keyword}>: {error}") from error


def _plain(value: Any, place: str) -> Any:
    """A value with only the types that TOML has. A key whose value is missing is left out."""
    if isinstance(value, Mapping):
        given = {key: item for key, item in value.items() if not _values.is_missing(item)}
        return {key: _plain(item, f"{place}.{key}") for key, item in given.items()}
    if isinstance(value, set | frozenset):
        value = sorted(value, key=str)
    if _values.is_several(value):
        return [_plain(item, f"{place}[{at}]") for at, item in enumerate(value)]
    if isinstance(value, dt.datetime) or type(value).__name__ in ("datetime64", "TimestampScalar"):
        # A waiver takes times, so its midnight is one. Any other key takes dates.
        return _values.text(value) if ".waiver[" in place else _values.date(place, value)
    value = _values.plain(value)
    if isinstance(value, dt.timedelta):
        return f"{value // dt.timedelta(microseconds=1)}us"
    if isinstance(value, dt.tzinfo):
        return str(value)
    if isinstance(value, float | Decimal) and value % 1 == 0:
        return int(value)
    if not isinstance(value, TOML_TYPES):
        raise TypeError(f"{place} is a {type(value).__name__}, which a rulebook cannot hold")
    return value
