"""The evidence folder, opened by other programs."""

import csv
import datetime as dt

import openpyxl
import pyarrow.parquet
import pytest
from conftest import run
from hdrh.histogram import HdrHistogram
from hdrh.log import HistogramLogReader
from playwright.sync_api import expect

import firmquote

HOSTILE = "=1+1<img src=x onerror=alert(1)></script>"


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def hostile(tmp_path_factory, rules):
    folder = tmp_path_factory.mktemp("hostile")
    events = f"time,symbol,event,id,account,side,price,qty\n2023-03-01 09:00,{HOSTILE},"
    (folder / "e.csv").write_text(events + "add,12345678901234567890,MM1,buy,1,1\n")
    (folder / "r.toml").write_text(rules.read_text().replace('"IMP"', '"*"'))
    run("audit", "e.csv", "--rules", "r.toml", "--out", "ev", "--symbol", HOSTILE, cwd=folder)
    return folder / "ev"


@pytest.fixture(scope="module")
def doubtful(tmp_path_factory):
    """A feed that stops early, with an unknown order and a misspelt account. Then a rename."""
    folder = tmp_path_factory.mktemp("doubtful")
    (folder / "e.csv").write_text(
        "time,symbol,event,id,account,side,price,qty\n"
        "2023-03-01 09:00,OLD,add,1,MM1,buy,1,1\n"
        "2023-03-01 09:00,OLD,add,2,MM1,sell,1,1\n"
        "2023-03-01 10:30,OLD,add,3,mm1,buy,0.5,1\n"
        f"2023-03-01 11:00,OLD,cancel,9,{HOSTILE},,,\n"
    )
    (folder / "r.toml").write_text(
        'timezone = "UTC"\n[[hours]]\nopen = "10:00"\nclose = "17:00"\n'
        '[[rename]]\nfrom = "OLD"\nto = "NEW"\non = 2023-03-20\n'
        f'[[obligation]]\nparticipant = "P"\naccounts = ["MM1", "{HOSTILE}"]\nsymbol = "OLD"\n'
        'min_volume = 1\nmax_spread = "1%"\nmin_presence = "90%"\n'
    )
    run("audit", "e.csv", "--rules", "r.toml", "--out", "ev", cwd=folder)
    return folder / "ev"


def test_a_click_on_a_day_in_doubt_shows_each_ground(visit, doubtful):
    page = visit(doubtful)
    page.get_by_label("P in NEW, 2023-03").click()
    page.get_by_label("in doubt (feed_stops_early, unknown_orders, similar_names)").click()
    grounds = rows(doubtful / "doubts.csv")
    boxes = page.locator("#detail .grounds")
    expect(boxes).to_have_count(3)
    for box, ground in zip(boxes.all(), grounds, strict=True):
        for column in ("doubt", "source", "detail", "remedy"):
            expect(box).to_contain_text(ground[column])
    expect(boxes.first).to_contain_text("11:00:00")
    expect(boxes.nth(1)).to_contain_text(HOSTILE)
    expect(page.locator("img")).to_have_count(0)


def test_a_month_says_what_it_rests_on_also_under_an_earlier_name(visit, doubtful):
    page = visit(doubtful)
    page.get_by_label("P, 2023-03: incomplete").click()
    expect(page.locator("#view h1")).to_have_text("P, March 2023: incomplete.")
    remarks = "1 in doubt; 22 days outside the audit"
    cells = ["NEW", "incomplete", "1", "0", "100.0000%", "90% on every day", remarks]
    expect(page.locator(".months td")).to_have_text(cells)


def test_the_doubts_are_in_parquet_and_in_the_workbook(doubtful):
    details = [row["detail"] for row in rows(doubtful / "doubts.csv")]
    assert pyarrow.parquet.read_table(doubtful / "doubts.parquet")["detail"].to_pylist() == details
    cells = openpyxl.load_workbook(doubtful / "audit.xlsx")["doubts"]["H"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(text, "s") for text in details]


def test_a_click_on_a_breached_day_shows_its_gaps(visit, demo):
    page = visit(demo / "evidence")
    expect(page.locator("h1")).to_have_text("23 of 252 judged sessions were breached.")
    page.get_by_label("WOOD in SNP, 2022-07").click()
    page.get_by_label("2022-07-22: breached").click()
    gaps = rows(demo / "evidence/gaps.csv")
    gaps = [gap for gap in gaps if (gap["date"], gap["symbol"]) == ("2022-07-22", "SNP")]
    longest = max(gaps, key=lambda gap: int(gap["duration_ns"]))
    expect(page.locator("#detail")).to_contain_text(f"longest first: {len(gaps)}.")
    expect(page.locator(".gaps tbody tr").first).to_contain_text(longest["source"])


def test_tables_sort_and_filter(visit, demo):
    page = visit(demo / "evidence")
    page.get_by_role("link", name="Breaches").click()
    breaches = page.locator(".breaches")
    expect(breaches.locator("tbody tr")).to_have_count(23)
    breaches.get_by_role("button", name="Presence").click()
    expect(breaches.locator("tbody tr").first).to_contain_text("71.0433%")
    breaches.get_by_label("Filter rows").fill("snn spread")
    expect(breaches.locator("tbody tr")).to_have_count(3)


def test_the_sweeps_report_has_heat_maps(visit, demo):
    maps = visit(demo / "sweep").locator("table.map")
    expect(maps).to_have_count(3)
    expect(maps.nth(1).locator("tr").nth(2).locator("td").nth(2)).to_have_text("92.0%")


def test_users_text_stays_text_in_the_page_and_the_workbook(visit, hostile):
    page = visit(hostile)
    for step in (".scorecard a.cell", ".months a", "a.day"):
        page.locator(step).first.click()
        expect(page.locator("#view")).to_contain_text(HOSTILE)
        expect(page.locator("img")).to_have_count(0)
    expect(page.locator("#detail h1")).to_contain_text(HOSTILE)
    workbook = openpyxl.load_workbook(hostile / "audit.xlsx")
    for cell in (workbook["sessions"]["B2"], workbook["by day"]["C2"], workbook["by month"]["C2"]):
        assert (cell.value, cell.data_type) == (HOSTILE, "s")


def test_the_workbook_opens_at_a_summary_and_has_durations_and_percentages_as_such(demo):
    workbook = openpyxl.load_workbook(demo / "evidence/audit.xlsx")
    assert workbook.sheetnames[:4] == ["sessions", "months", "gaps", "latency"]
    assert workbook.active.title == "summary"
    assert workbook.active["A3"].value == "Breached: 23 of 252 judged sessions."
    sessions = rows(demo / "evidence/sessions.csv")
    for session, cells in zip(sessions, workbook["by day"].iter_rows(min_row=2), strict=True):
        verdict, presence, _, eligible = cells[3:7]
        assert verdict.value == session["verdict"]
        assert (verdict.fill.fgColor.rgb == "FFA3211A") == (verdict.value == "breached")
        if verdict.value in ("met", "breached"):
            assert presence.number_format == "0.0000%"
            assert f"{presence.value * 100:.4f}" == session["presence_pct"]
            owed = dt.timedelta(microseconds=int(session["eligible_ns"]) // 1000)
            assert abs(eligible.value - owed) <= dt.timedelta(milliseconds=1)
    terms = [row[5] for row in workbook["terms"].values if row[1] == "SNP"]
    assert [text.split(", ")[0] for text in terms] == ["volume 1,000,000", "volume 500,000"]


def test_parquet_and_the_workbook_hold_the_same_results(demo, store, rules):
    folder, audit = demo / "evidence", firmquote.audit(store, rules, market=True)
    assert pyarrow.parquet.read_table(folder / "sessions.parquet").equals(audit)
    workbook = openpyxl.load_workbook(folder / "audit.xlsx")
    for name, column in [("sessions", "quoted_ns"), ("months", "month"), ("gaps", "start")]:
        expected, (header, *cells) = rows(folder / f"{name}.csv"), workbook[name].values
        found = [str(row[header.index(column)]) for row in cells]
        assert found == [row[column] for row in expected]
        assert len(pyarrow.parquet.read_table(folder / f"{name}.parquet")) == len(expected)
    assert workbook["sessions"]["A2"].value.date() == audit["date"][0].as_py()


def test_another_hdrhistogram_reads_the_same_percentiles(demo):
    measures = rows(demo / "evidence/latency.csv")
    assert len(measures) == 12
    for row in measures:
        path = demo / f"evidence/histograms/{row['histogram']}.hlog"
        reader = HistogramLogReader(str(path), HdrHistogram(1, 26 * 3600 * 10**9, 3))
        histogram = reader.get_next_interval_histogram()
        reader.close()
        assert histogram.get_total_count() == int(row["count"])
        for name, percentile in [("p50", 50), ("p90", 90), ("p99", 99), ("p999", 99.9)]:
            theirs = min(histogram.get_value_at_percentile(percentile), int(row["max_ns"]))
            assert theirs == int(row[f"{name}_ns"]), (row["histogram"], name)
