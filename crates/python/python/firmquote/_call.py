"""From Python's arguments to a command, and from its columns to an Arrow table."""

from __future__ import annotations

import datetime as dt
import logging
import os
import warnings
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.parquet
import tomli_w

from . import _native
from ._cluster import DaskWorkers
from ._errors import DataWarning, InputError, RulebookError

if TYPE_CHECKING:
    from distributed import Client

LISTS = ("min_volume", "max_spread", "min_presence")


def _is_table(value: object) -> bool:
    return hasattr(value, "__arrow_c_stream__")


def _is_several(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def _text(value: object) -> str:
    if isinstance(value, os.PathLike | bytes):
        return os.fsdecode(value)
    if isinstance(value, dt.date):
        return value.isoformat()
    return f"{value:f}" if isinstance(value, Decimal) else str(value)


class Call:
    """One command being put together."""

    def __init__(self, command: str) -> None:
        self.flags = ["firmquote", command]
        self.places: list[str] = []
        self.files: dict[str, bytes] = {}

    def inputs(self, *values: Any) -> Call:
        """Adds paths, tables, or lists of either."""
        for value in values:
            if _is_table(value):
                self.places.append(self._table(value))
            elif _is_several(value):
                self.inputs(*value)
            else:
                self.places.append(os.fsdecode(value))
        return self

    def _table(self, table: Any) -> str:
        name, sink = f"<table {len(self.files) + 1}>", pa.BufferOutputStream()
        try:
            pyarrow.parquet.write_table(pa.table(table), sink)
        except pa.ArrowException as error:
            raise InputError(f"{name}: {error}") from error
        self.files[name] = sink.getvalue().to_pybytes()
        return name

    def rulebook(self, flag: str, rules: object) -> Call:
        if not isinstance(rules, Mapping):
            return self.options({flag: rules})
        try:
            self.files[f"<{flag}>"] = tomli_w.dumps(rules).encode()
        except (TypeError, ValueError) as error:
            raise RulebookError(f"<{flag}>: {error}") from error
        return self.options({flag: f"<{flag}>"})

    def options(self, options: Mapping[str, Any]) -> Call:
        for name, value in options.items():
            flag = "--" + name.rstrip("_").replace("_", "-")
            if value is None or value is False:
                continue
            if value is True:
                self.flags.append(flag)
                continue
            texts = [_text(item) for item in (value if _is_several(value) else [value])]
            if name in LISTS or not texts:
                texts = [",".join(texts)]
            self.flags += [f"{flag}={text}" for text in texts]
        return self

    def run(self, client: Client | None = None) -> pa.Table:
        stop = _native.Stop()

        def workers(_: str) -> DaskWorkers:
            assert client is not None
            return DaskWorkers(client, stop)

        if client is not None:
            self.flags.append("--scheduler=client")
        if self.flags[1] != "ingest":
            self.flags.append("--format=csv")
        args = [*self.flags, "--", *self.places]
        # On another thread, so that this one is free to take Ctrl-C.
        with ThreadPoolExecutor(1) as thread:
            try:
                future = thread.submit(_native.call, args, self.files, stop, workers)
                while not future.done():
                    wait([future], timeout=0.1)
            finally:
                stop.request()
        columns, zone, cautions, notes = future.result()
        for note in notes:
            logging.getLogger("firmquote").info(note)
        for caution in cautions:
            warnings.warn(caution, DataWarning, stacklevel=3)
        return pa.table({column[0]: _array(zone, *column[1:]) for column in columns})


def _array(zone: str, kind: str, places: int, length: int, buffers: list[bytes]) -> Any:
    types: dict[str, Any] = {
        "text": pa.large_string(),
        "integer": pa.int64(),
        "decimal": pa.decimal128(38, places),
        "date": pa.date32(),
        "time": pa.timestamp("ns", zone),
    }
    # Arrow's own memory is aligned as decimals need.
    owned = [pa.allocate_buffer(len(content)) for content in buffers]
    for buffer, content in zip(owned, buffers, strict=True):
        memoryview(buffer).cast("B")[:] = content
    array = pa.Array.from_buffers(types[kind], length, list(owned))
    return array.cast(pa.string()) if kind == "text" else array
