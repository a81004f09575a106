"""From the values of Python, NumPy, pandas, Polars and Arrow to the engine's plain forms."""

from __future__ import annotations

import datetime as dt
import os
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

import pyarrow as pa

from ._errors import ArgumentError, UsageError


def is_several(value: object) -> bool:
    is_scalar = getattr(value, "ndim", None) == 0
    return isinstance(value, Iterable) and not (
        is_scalar or isinstance(value, str | bytes | Mapping)
    )


def _is_numpy(value: object) -> bool:
    return type(value).__module__ == "numpy"


def plain(value: Any) -> Any:
    """The Python value of a NumPy or Arrow scalar. A time becomes text, to keep its nanoseconds."""
    if isinstance(value, pa.TimestampScalar):
        return _time_texts(pa.array([value]))[0]
    if isinstance(value, pa.Scalar):
        return value.as_py()
    if _is_numpy(value) and not is_several(value):
        return str(value) if value.dtype.kind == "M" else value.item()
    return value


def _time_texts(times: Any) -> list[Any]:
    if times.type.tz is not None:
        # Arrow needs no time zone database to write UTC with an offset.
        naive = times.cast(pa.timestamp(times.type.unit)).cast(pa.string())
        return [text and f"{text}Z" for text in naive.to_pylist()]
    return list(times.cast(pa.string()).to_pylist())


def text(value: object) -> str:
    value = plain(value)
    if isinstance(value, os.PathLike | bytes):
        return os.fsdecode(value)
    if isinstance(value, dt.date):
        return value.isoformat()
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return f"{value:f}" if isinstance(value, Decimal) else str(value)


def is_missing(value: object) -> bool:
    if isinstance(value, float):
        return value != value
    return value is None or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant")


def is_given(value: object) -> bool:
    return value is not None and value is not False


def optional(keyword: str, value: object) -> str | None:
    """The text of a keyword that takes at most one value."""
    found = texts(keyword, value)
    if found is not None and len(found) != 1:
        raise UsageError(f"`{keyword}` has {len(found)} values: expected one")
    return found[0] if found else None


def one(keyword: str, value: object) -> str:
    found = optional(keyword, value)
    if found is None:
        raise ArgumentError(f"`{keyword}` is {value!r}: expected a value")
    return found


def texts(keyword: str, value: Any) -> list[str] | None:
    """The texts of a keyword that takes one value or several."""
    # An empty choice names nothing. It must not widen to everything.
    return (each(keyword, value) or [""]) if is_given(value) else None


def each(keyword: str, value: Any) -> list[str]:
    """The text of each of some values."""
    if isinstance(value, bool):
        raise ArgumentError(f"`{keyword}` is {value}: expected a value")
    items = _items(value)
    if any(item is None for item in items):
        raise UsageError(f"`{keyword}` holds a missing value")
    return [text(item) for item in items]


def _items(value: Any) -> list[Any]:
    if not is_several(value):
        return [plain(value)]
    # Iterating over a Polars column of times would cut them to microseconds.
    if type(value).__module__.startswith("polars") and hasattr(value, "dtype"):
        value = value.to_arrow()
    if isinstance(value, pa.Array | pa.ChunkedArray) and pa.types.is_timestamp(value.type):
        return _time_texts(value)
    return [plain(item) for item in value]


def date(keyword: str, value: object) -> str | None:
    """The text of a date. pandas and NumPy have no dates, so a time at midnight stands for one."""
    if isinstance(value, pa.TimestampScalar):
        value = value.as_py()
    found = optional(keyword, value)
    if found is None or isinstance(value, str):
        return found
    day, time = found[:10], found[11:]
    clock = time.replace("-", "+").partition("+")[0]
    return found if clock.strip("0:.") else day


def count(keyword: str, value: object, most: int) -> int | None:
    """A whole number from 1 to `most`."""
    found = optional(keyword, value)
    if found is None:
        return None
    if not (found.isascii() and found.isdigit() and len(found) < 20 and 1 <= int(found) <= most):
        raise UsageError(f"`{keyword}` is {found}: expected a whole number from 1 to {most:,}")
    return int(found)


def switch(keyword: str, value: object) -> bool:
    """Only a true or false value will do: the text "false" must not turn an option on."""
    value = plain(value)
    if value is not None and not isinstance(value, bool):
        raise ArgumentError(f"`{keyword}` is {value!r}: expected True or False")
    return bool(value)


def path(keyword: str, value: object) -> str:
    if not isinstance(value, str | bytes | os.PathLike):
        raise ArgumentError(f"`{keyword}` is a {type(value).__name__}: expected a path")
    return os.fsdecode(value)
