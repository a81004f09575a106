"""What other libraries really hand over."""

from decimal import Decimal

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from test_api import EVENTS, RULES

import firmquote


def date_and_timedelta():
    frame = pd.DataFrame(EVENTS)
    times = frame.pop("timestamp")
    return frame.assign(date=times.dt.date, time=times - times.dt.normalize())


def structured():
    frame = pd.DataFrame(EVENTS).fillna({"account": "", "side": ""})
    return frame.to_records(index=False, column_dtypes={"symbol": "U8", "event": "S8"})


FRAMES = {
    "pandas, filtered": lambda: pd.DataFrame(EVENTS, index=[7, 3, 9]),
    "pandas, indexed by time": lambda: pd.DataFrame(EVENTS).set_index("timestamp"),
    "pandas, categorical": lambda: pd.DataFrame(EVENTS).astype({"side": "category"}),
    "pandas, nullable": lambda: pd.DataFrame(EVENTS).convert_dtypes(),
    "pandas, mixed ids": lambda: pd.DataFrame({**EVENTS, "order_id": ["a", 2, 2]}),
    "pandas, timedelta": date_and_timedelta,
    "polars, lazy": lambda: pl.LazyFrame(EVENTS),
    "polars, categorical": lambda: pl.DataFrame(EVENTS).cast({"symbol": pl.Categorical}),
    "polars, enum": lambda: pl.DataFrame(EVENTS).cast({"side": pl.Enum(["buy", "sell"])}),
    "polars, wide": lambda: pl.DataFrame(EVENTS).cast({"order_id": pl.Int128}),
    "polars, float32": lambda: pl.DataFrame(EVENTS).cast({"price": pl.Float32}),
    "polars, chunked": lambda: pl.concat(pl.DataFrame(EVENTS).iter_slices(1), rechunk=False),
    "duckdb": lambda: duckdb.from_arrow(pa.table(EVENTS)).select(
        "* REPLACE (price::DECIMAL(9, 4) AS price, quantity::HUGEINT AS quantity)"
    ),
    "arrow, reader": lambda: pa.table(EVENTS).to_reader(),
    "arrow, batch": lambda: pa.record_batch(EVENTS),
    "numpy, structured": structured,
    "numpy, columns": lambda: {name: np.array(values) for name, values in EVENTS.items()},
    "lists": lambda: EVENTS,
    "records": lambda: pd.DataFrame(EVENTS).to_dict("records"),
    "pandas, periods": lambda: pd.DataFrame(EVENTS).astype({"timestamp": "period[s]"}),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("make", FRAMES.values(), ids=FRAMES)
def test_each_kind_of_frame_gives_the_same_session(make):
    (session,) = firmquote.audit(make(), RULES).to_pylist()
    assert (session["verdict"], session["presence_pct"]) == ("met", Decimal("90.3225"))


def test_a_named_frame_replaces_its_namesake_and_an_unnamed_one_nothing(tmp_path):
    firmquote.ingest(tmp_path, {"march": pl.DataFrame(EVENTS)}, timezone="Europe/Bucharest")
    wide = pl.DataFrame({**EVENTS, "price": [0.5, 0.6, None]})
    with pytest.raises(firmquote.UsageError, match="no name"):
        firmquote.ingest(tmp_path, wide, replace=True)
    (row,) = firmquote.ingest(tmp_path, {"march": wide}, replace=True).to_pylist()
    assert (row["outcome"], row["earlier_source"]) == ("replaced", "march")
    assert firmquote.audit(tmp_path, RULES)["verdict"].to_pylist() == ["breached"]


def test_a_bad_value_is_named_by_frame_and_row():
    with pytest.raises(firmquote.InputError, match="march:3: side.*hold"):
        firmquote.audit({"march": {**EVENTS, "side": ["buy", "hold", None]}}, RULES)
    with pytest.raises(firmquote.InputError, match="<table 1>.*nothing"):
        firmquote.audit(pl.LazyFrame(EVENTS).select("nothing"), RULES)


def stored_times(tmp_path, frame):
    firmquote.ingest(tmp_path, frame, timezone="Europe/Bucharest")
    return [time.value for time in firmquote.events(tmp_path)["timestamp"]]


def test_each_time_in_a_column_of_objects_keeps_its_zone_and_nanoseconds(tmp_path):
    times = [
        pd.Timestamp(it, tz="Europe/Bucharest").as_unit("ns") + pd.Timedelta(123)
        for it in EVENTS["timestamp"]
    ]
    mixed = [times[0].tz_convert("UTC"), times[1], times[2].tz_localize(None)]
    frame = pd.DataFrame({**EVENTS, "timestamp": pd.Series(mixed, dtype=object)})
    assert stored_times(tmp_path, frame) == [time.value for time in times]


def test_a_float_that_cannot_be_exact_is_refused():
    with pytest.raises(firmquote.InputError, match="too large to be exact"):
        firmquote.audit({**EVENTS, "order_id": ["a", 1e17, 1e17]}, RULES)
    frame = pl.DataFrame({**EVENTS, "quantity": [20_000_001, 20_000_001, None]})
    with pytest.raises(firmquote.InputError, match="quantity"):
        firmquote.audit(frame.cast({"quantity": pl.Float32}), RULES)
