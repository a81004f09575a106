import csv
import datetime as dt
import io
import os
import signal
import subprocess
import sys
import threading
import time
from decimal import Decimal
from pathlib import Path

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from conftest import run

import firmquote

RULES = {
    "timezone": "Europe/Bucharest",
    "hours": [{"open": "10:00", "close": dt.time(17, 45)}],
    "obligation": [
        {
            "participant": "WOOD",
            "accounts": ["MM1"],
            "symbol": "SNP",
            "from": dt.date(2022, 1, 1),
            "min_volume": 500_000,
            "max_spread": "1%",
            "min_presence": "90%",
        }
    ],
}
EVENTS = {
    "timestamp": [dt.datetime(2023, 3, 1, hour) for hour in (9, 9, 17)],
    "symbol": ["SNP"] * 3,
    "event": ["add", "add", "cancel"],
    "order_id": [1, 2, 2],
    "account": ["MM1", "MM1", None],
    "side": ["buy", "sell", None],
    "price": [0.5, 0.505, None],
    "quantity": [500_000, 500_000, None],
}


def assert_same(table, printed):
    header, *rows = csv.reader(io.StringIO(printed))
    assert rows and (table.column_names, len(table)) == (header, len(rows))
    for column, cells in zip(table.columns, zip(*rows, strict=True), strict=True):
        expected = pa.array([cell or None for cell in cells], pa.string()).cast(column.type)
        assert [value or None for value in column.to_pylist()] == [
            value or None for value in expected.to_pylist()
        ]


@pytest.mark.parametrize(
    ("command", "keywords", "flags"),
    [
        ("audit", {"market": True}, "--market"),
        ("audit", {"by": "month", "from_": dt.date(2022, 7, 1)}, "--by month --from 2022-07-01"),
        ("audit", {"latency": True, "symbol": ["EL", "SNP"]}, "--latency --symbol EL --symbol SNP"),
        ("sweep", {"min_volume": range(1000, 9001, 4000)}, "--min-volume 1000:9000:4000"),
        ("sweep", {"max_spread": ["1%", "2%"], "by": "session"}, "--max-spread 1%,2% --by session"),
        ("frontier", {"symbol": "EL"}, "--symbol EL"),
        ("frontier", {"pass_rate": "95%"}, "--pass-rate 95%"),
        ("explain", {"symbol": "SNP", "date": "2022-07-22"}, "--symbol SNP --date 2022-07-22"),
    ],
)
def test_a_function_gives_what_its_command_prints(store, rules, command, keywords, flags):
    printed = run(command, store, "--rules", rules, "--format", "csv", *flags.split())
    assert_same(getattr(firmquote, command)(store, rules, **keywords), printed)


def test_book_and_diff(store, rules):
    printed = run("book", store, *"--symbol SNP --at 2022-07-21T12:00 --format csv".split())
    assert_same(firmquote.book(store, symbol="SNP", at=dt.datetime(2022, 7, 21, 12)), printed)
    changed = firmquote.diff(store, rules, against=RULES, symbol="SNP", from_="2022-06-14")
    assert set(changed["against_verdict"].to_pylist()) == {"met", "no_data"}


def test_results_have_real_types_that_other_libraries_take(store, rules):
    table = firmquote.audit(store, rules)
    types = [table.schema.field(name).type for name in ("date", "presence_pct", "quoted_ns")]
    assert types == [pa.date32(), pa.decimal128(38, 4), pa.int64()]
    total = sum(table["quoted_ns"].to_pylist())
    assert pl.from_arrow(table)["quoted_ns"].sum() == table.to_pandas()["quoted_ns"].sum() == total
    assert duckdb.from_arrow(table).sum("quoted_ns").fetchall() == [(total,)]
    gaps = firmquote.explain(store, rules, "SNP", "2022-07-22")
    assert gaps.schema.field("start").type == pa.timestamp("ns", "Europe/Bucharest")
    with pytest.warns(firmquote.DataWarning, match="no session"):
        assert firmquote.audit(store, rules, to="2001-01-01") == table.slice(0, 0)


@pytest.mark.parametrize("make", [pa.table, pl.DataFrame, pd.DataFrame])
def test_ingest_takes_a_table_and_rules_may_be_a_dict(tmp_path, make):
    added = firmquote.ingest(tmp_path / "s", make(EVENTS), timezone="Europe/Bucharest")
    assert added.select(["outcome", "events"]).to_pylist() == [{"outcome": "added", "events": 3}]
    assert firmquote.ingest(tmp_path / "s", [make(EVENTS)])["outcome"].to_pylist() == ["known"]
    (session,) = firmquote.audit(tmp_path / "s", RULES).to_pylist()
    assert (session["verdict"], session["presence_pct"]) == ("met", Decimal("90.3225"))
    assert firmquote.audit(make(EVENTS), RULES).to_pylist() == [session]


def test_each_fault_has_its_exception_and_the_commands_message(tmp_path, store, rules):
    bad = tmp_path / "-bad.csv"
    bad.write_text("time,symbol,event,id,side,price,qty\n2023-03-01 10:00,SNP,add,1,buy,abc,5\n")
    with pytest.raises(firmquote.InputError) as caught:
        firmquote.audit(bad, rules)
    assert f"error: {caught.value}\n" == run("audit", bad, "--rules", rules, code=2)
    with pytest.raises(firmquote.RulebookError, match="unknown key"):
        firmquote.audit(store, {**RULES, "holiday": []})
    with pytest.raises(firmquote.StoreError, match="does not exist"):
        firmquote.frontier(tmp_path / "none", rules)
    with pytest.raises(firmquote.UsageError, match="% sign"):
        firmquote.sweep(store, rules, max_spread=[1])
    with pytest.raises(firmquote.UsageError, match="--markt"):
        firmquote.audit(store, rules, markt=True)
    with pytest.raises(firmquote.EvidenceError, match="not empty"):
        firmquote.audit(store, rules, out=tmp_path)
    firmquote.ingest(tmp_path / "s", pa.table(EVENTS), timezone="Europe/Bucharest")
    next((tmp_path / "s/log").glob("2023*")).write_bytes(b"")
    with pytest.raises(firmquote.DamagedStoreError, match="2023-03-01"):
        firmquote.audit(tmp_path / "s", RULES)


def test_ctrl_c_stops_an_ingest_while_other_threads_run(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    # A shell starts background jobs with the signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)

    # This gets nowhere unless the call has released the GIL.
    def feed():
        rows = "2023-03-01 10:00,SNP,clear,,,,\n" * 20_000
        with pytest.raises(BrokenPipeError), pipe.open("w") as out:
            out.write("time,symbol,event,id,side,price,qty\n" + rows * 3)
            os.kill(os.getpid(), signal.SIGINT)
            for _ in range(400):
                out.write(rows)
                time.sleep(0.05)

    feeder = threading.Thread(target=feed, daemon=True)
    feeder.start()
    with pytest.raises(KeyboardInterrupt):
        firmquote.ingest(tmp_path / "store", pipe, timezone="UTC")
    feeder.join()
    assert not (tmp_path / "store").exists()


def test_the_example_goes_from_files_to_a_heat_map(tmp_path, demo, rules):
    script = Path(__file__).parents[2] / "docs/heat_map.py"
    command = [sys.executable, script, rules, demo / "synthetic-events.csv"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "0.94" in done.stdout
    assert "93.6%" in (tmp_path / "heat-map/report.html").read_text()
