import csv
import datetime as dt
import inspect
import io
import os
import signal
import subprocess
import sys
import threading
import time
import warnings
from decimal import Decimal
from pathlib import Path

import duckdb
import numpy as np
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
    with pytest.raises(firmquote.UsageError, match="no keyword `markt`; did you mean `market`"):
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


def test_events_info_and_verify_give_what_their_commands_print(store, rules):
    day = "--symbol SNP --from 2022-07-22 --to 2022-07-22".split()
    events = firmquote.events(store, symbol="SNP", from_="2022-07-22", to="2022-07-22")
    assert_same(events, run("export", store, *day))
    for listed in ("dates", "sources", "commits"):
        printed = run("info", store, "--rules", rules, "--list", listed, "--format", "csv")
        assert_same(firmquote.info(store, rules, list=listed), printed)
    assert firmquote.verify(store)["hash"][0].as_py() in run("verify", store)
    assert firmquote.verify(store.parent / "evidence", store=store)["reproduced"][0].as_py() > 0


def test_events_can_be_ingested_again(store, rules):
    expected = firmquote.audit(store, rules)
    assert firmquote.audit(firmquote.events(store), rules) == expected
    assert firmquote.audit(firmquote.events(store, floats=True), rules) == expected


def test_the_demo_gives_an_open_store(tmp_path, store):
    made = firmquote.demo(tmp_path)
    assert made.store.dates == firmquote.Store(store).dates
    assert made.store.audit(made.rules, floats=True)["presence_pct"].type == pa.float64()
    assert (made.evidence / "report.html").exists()


def test_an_open_store_keeps_its_version_and_says_when_that_is_old(tmp_path):
    def on(day):
        return {**EVENTS, "timestamp": [it.replace(day=day) for it in EVENTS["timestamp"]]}

    firmquote.ingest(tmp_path, on(1), timezone="Europe/Bucharest")
    store = firmquote.Store(tmp_path)
    store.ingest(on(2))
    assert len(store.audit(RULES)) == 2
    firmquote.ingest(tmp_path, on(3))
    with pytest.warns(firmquote.DataWarning, match="reopen"):
        assert len(firmquote.audit(store, RULES)) == 2
    store.reopen()
    assert len(store.audit(RULES)) == 3


def test_help_names_every_keyword():
    for name in firmquote.__all__:
        if inspect.isfunction(function := getattr(firmquote, name)):
            for parameter in inspect.signature(function).parameters.values():
                assert parameter.kind != parameter.VAR_KEYWORD
                assert f"{parameter.name}:" in function.__doc__.replace(",", ":"), (name, parameter)


def test_the_command_lines_own_spellings_are_keywords_too(tmp_path, store, rules):
    expected = firmquote.audit(store, rules, from_="2022-08-30", out=tmp_path / "out")
    keywords = {"from": "2022-08-30", "check": True, "overwrite": True, "to": False}
    assert firmquote.audit(store, rules, out=tmp_path / "out", **keywords) == expected


def test_a_switch_takes_no_text(store, rules):
    with pytest.raises(TypeError, match="True or False"):
        firmquote.audit(store, rules, skip_bad_rows="false")


def test_values_of_numpy_and_pandas_are_taken(store, rules):
    expected = firmquote.sweep(store, rules, min_volume=[500, 1000], from_="2022-08-30")
    for first in (pd.Timestamp("2022-08-30"), np.datetime64("2022-08-30T00:00:00", "ns")):
        swept = firmquote.sweep(store, rules, min_volume=np.linspace(500, 1000, 2), from_=first)
        assert swept == expected
    with pytest.raises(firmquote.UsageError, match="from_"):
        firmquote.audit(store, rules, from_=pd.Timestamp("2022-08-30 12:00"))
    terms = {"min_volume": np.int64(500_000), "from": pd.Timestamp("2022-01-01"), "until": None}
    changed = {**RULES, "obligation": [{**RULES["obligation"][0], **terms}]}
    assert firmquote.audit(EVENTS, changed) == firmquote.audit(EVENTS, RULES)


def test_times_keep_their_nanoseconds(store, rules):
    starts = firmquote.explain(store, rules, "SNP", "2022-07-22")["start"]
    assert any(time.value % 1000 for time in starts)
    for column in (starts, list(starts), pl.Series(starts), starts.to_pandas()):
        assert firmquote.book(store, "SNP", column)["time"].unique() == starts.unique()


def test_a_warning_comes_at_every_call_from_the_callers_line():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        for _ in range(2):
            firmquote.audit({**EVENTS, "peak": [1, 1, 1]}, RULES)
    for words in ['columns not read: "peak"', "a value in peak", "in doubt: 1 session"]:
        found = [(it.category, it.filename) for it in caught if words in str(it.message)]
        assert found == [(firmquote.DataWarning, __file__)] * 2, words


def test_messages_name_keywords(tmp_path):
    with pytest.raises(firmquote.StoreError, match='timezone="Europe/Bucharest"'):
        firmquote.ingest(tmp_path / "s", EVENTS)


def test_the_real_aapl_file_gives_its_expected_audit():
    folder = Path(__file__).parents[3] / "shared/real/itch"
    if not folder.exists() and "FIRMQUOTE_REQUIRE_SHARED" not in os.environ:
        pytest.skip("../shared is absent")
    table = firmquote.audit(folder / "AAPL_20200130_first10k.itch", folder / "AAPL.rules.toml")
    assert_same(table.select(range(13)), (folder / "AAPL.expected.csv").read_text())


def test_a_waivers_midnight_is_a_time():
    waiver = {"from": dt.datetime(2023, 3, 1, 17), "until": pd.Timestamp("2023-03-02")}
    (session,) = firmquote.audit(EVENTS, {**RULES, "waiver": [waiver]}).to_pylist()
    assert session["presence_pct"] == 100
    waiver = {"from": dt.datetime(2023, 2, 28), "until": dt.datetime(2023, 3, 1)}
    assert firmquote.audit(EVENTS, {**RULES, "waiver": [waiver]}) == firmquote.audit(EVENTS, RULES)


def test_no_times_give_an_empty_book(store):
    assert len(firmquote.book(store, "SNP", at=[])) == 0


def test_doubts_are_warned_of_looked_up_and_vouched_away(tmp_path):
    late = {**EVENTS, "timestamp": [dt.datetime(2023, 3, 1, hour) for hour in (14, 14, 17)]}
    firmquote.ingest(tmp_path, late, timezone="Europe/Bucharest")
    with pytest.warns(firmquote.DataWarning, match="in doubt: 1 session"):
        assert firmquote.audit(tmp_path, RULES)["doubts"].to_pylist() == ["feed_starts_late"]
    (ground,) = firmquote.explain(tmp_path, RULES, "SNP", "2023-03-01", doubts=True).to_pylist()
    assert (ground["start"].hour, ground["end"].hour, ground["source"]) == (10, 14, "<table 1>")
    assert firmquote.info(tmp_path, RULES, list="doubts").to_pylist() == [ground]
    firmquote.ingest(tmp_path, late, complete=True)
    assert firmquote.audit(tmp_path, RULES)["doubts"].to_pylist() == [""]
