"""From paths and the data frames of other libraries to the engine's sources."""

from __future__ import annotations

import datetime as dt
import os
import sys
import uuid
from collections.abc import Mapping
from typing import Any

import pyarrow as pa

from . import _native, _values
from ._errors import ArgumentError, InputError, UsageError


def sources(keyword: str, value: object) -> _native.Sources:
    """Paths, frames, dicts of frames by name, or lists of any of these."""
    found = _native.Sources()
    unnamed = 0
    flat = _flatten(keyword, None, value)
    if not flat:
        raise UsageError(f"`{keyword}` is empty: expected a path or a frame")
    for name, item in flat:
        if isinstance(item, str):
            found.add_file(item)
            continue
        unnamed += name is None
        try:
            found.add_table(name, _table(item))
        except (MemoryError, KeyboardInterrupt):
            raise
        # Each library has exceptions of its own, as for a lazy query that fails.
        except Exception as error:
            raise InputError(f"{name or f'<table {unnamed}>'}: {error}") from error
    return found


def _flatten(keyword: str, name: str | None, value: Any) -> list[tuple[str | None, Any]]:
    if _is_frame(value):
        return [(name, value)]
    if name is not None:
        found = f"`{keyword}[{name!r}]` is a {type(value).__name__}"
        raise ArgumentError(f"{found}: expected one frame, or a column beside other columns")
    if isinstance(value, str | bytes | os.PathLike):
        return [(None, os.fsdecode(value))]
    if isinstance(value, Mapping):
        # What is neither a frame nor a column goes first, so that the error names it.
        items = sorted(value.items(), key=lambda item: _is_frame(item[1]) or _is_column(item[1]))
        parts = [_flatten(keyword, _values.text(key), item) for key, item in items]
    elif _values.is_several(value) and not hasattr(value, "columns"):
        parts = [_flatten(keyword, None, item) for item in value]
    else:
        raise ArgumentError(
            f"`{keyword}` holds a {type(value).__name__}: expected a path or a frame in memory"
        )
    return [item for part in parts for item in part]


def _library(value: object) -> str:
    """The package that a value's class comes from, which spares importing any of them."""
    packages = [kind.__module__.partition(".")[0] for kind in type(value).__mro__]
    return next((it for it in packages if it in ("numpy", "pandas", "polars")), "")


def _is_frame(value: Any) -> bool:
    library = _library(value)
    if library == "numpy":
        return value.dtype.names is not None
    if library == "polars":
        return hasattr(value, "collect_schema")
    if library == "pandas":
        return getattr(value, "ndim", None) == 2
    if isinstance(value, Mapping):
        return bool(value) and all(_is_column(item) for item in value.values())
    if isinstance(value, list):
        return bool(value) and all(_is_record(item) for item in value)
    return hasattr(value, "__arrow_c_stream__") and not isinstance(value, pa.ChunkedArray)


def _is_column(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return not (value and _values.is_several(value[0])) and not _is_frame(value)
    return _values.is_several(value) and not _is_frame(value)


def _is_record(value: Any) -> bool:
    """A row, as a dict of single values."""
    return isinstance(value, Mapping) and not any(
        _values.is_several(it) or _is_frame(it) for it in value.values()
    )


def _table(frame: Any) -> pa.Table:
    library = _library(frame)
    if library == "polars":
        return _from_polars(frame)
    if library == "pandas":
        return _from_pandas(frame)
    if library == "numpy":
        return _from_columns([(name, frame[name]) for name in frame.dtype.names])
    if isinstance(frame, Mapping):
        return _from_columns(list(frame.items()))
    if isinstance(frame, list):
        names = dict.fromkeys(name for row in frame for name in row)
        return _from_columns([(name, [row.get(name) for row in frame]) for name in names])
    return pa.table(frame)


def _from_polars(frame: Any) -> pa.Table:
    frame = frame.lazy().collect()
    # Arrow has no integers of 128 bits.
    wide = [name for name, kind in frame.schema.items() if str(kind) in ("Int128", "UInt128")]
    frame = frame.cast(dict.fromkeys(wide, str))
    # `pa.table` would have Polars copy each column into one chunk. The newest types need no copy.
    levels = getattr(sys.modules["polars"], "CompatLevel", None)
    table: pa.Table = frame.to_arrow(compat_level=levels.newest()) if levels else frame.to_arrow()
    return table


def _from_pandas(frame: Any) -> pa.Table:
    """An index with a name holds data, as after `set_index("timestamp")`. Any other only counts."""
    index = frame.index
    levels = [(name, index.get_level_values(at)) for at, name in enumerate(index.names)]
    named = [(name, level) for name, level in levels if name is not None and name not in frame]
    return _from_columns([*named, *frame.items()])


def _from_columns(columns: list[tuple[Any, Any]]) -> pa.Table:
    names = [str(name) for name, _ in columns]
    return pa.Table.from_arrays([_column(values) for _, values in columns], names=names)


def _column(values: Any) -> Any:
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return values
    if _library(values) == "polars":
        return _from_polars(values.to_frame()).column(0)
    kind = str(getattr(values, "dtype", "object"))
    if kind.startswith("period"):
        return pa.array(values.array.to_timestamp(), from_pandas=True)
    if kind == "object" and _needs_text(values):
        return _texts(values)
    try:
        return pa.array(values, from_pandas=True)
    except (pa.ArrowInvalid, pa.ArrowTypeError, pa.ArrowNotImplementedError, OverflowError):
        # A column of mixed objects, such as order ids that are numbers and texts.
        return _texts(values)


def _needs_text(objects: Any) -> bool:
    """Whether Arrow would change some of these objects. It gives all times the zone of the first,
    cuts them to microseconds, drops the zone of a time of day, and takes a UUID's bytes."""
    kinds = set(map(type, objects))
    return any(
        issubclass(kind, dt.datetime | dt.time | uuid.UUID)
        for kind in kinds
        if kind.__name__ != "NaTType"
    )


def _texts(objects: Any) -> Any:
    def text(value: Any) -> str | None:
        if _values.is_missing(value):
            return None
        if isinstance(value, float) and abs(value) > 2**53:
            raise ValueError(f"the float {value} is too large to be exact")
        return value.isoformat() if isinstance(value, dt.time) else _values.text(value)

    return pa.array([text(value) for value in objects], pa.string())
