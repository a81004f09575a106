"""The evidence folder, opened by other programs."""

import csv
import os
import shutil
import subprocess
import sys

import openpyxl
import pyarrow.parquet
import pytest
from conftest import run
from hdrh.histogram import HdrHistogram
from hdrh.log import HistogramLogReader
from playwright.sync_api import expect, sync_playwright

import firmquote

HOSTILE = "=1+1<img src=x onerror=alert(1)></script>"


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    found = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    if not found:
        subprocess.run([sys.executable, "-m", "playwright", "install", "chromium"], check=True)
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found, args=quiet)


@pytest.fixture
def visit(browser):
    """Opens a report, and afterwards checks that it logged nothing and asked for nothing else."""
    page, seen, wanted = browser.new_page(), [], []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda what: seen.append(str(what)))
    page.on("request", lambda request: seen.append(request.url))

    def go(folder):
        wanted.append((folder / "report.html").as_uri())
        page.goto(wanted[-1])
        return page

    yield go
    page.close()
    assert seen == wanted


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
    expect(page.locator(".month b")).to_have_text("2023-03 incomplete")
    expect(page.locator(".month small")).to_have_text(["1 in doubt", "22 days outside the audit"])
    cells = ["2023-03", "NEW", "P", "incomplete (in doubt)", "1", "0", "", "1", "22"]
    expect(page.locator("#monthly td")).to_have_text(cells)


def test_the_doubts_are_in_parquet_and_in_the_workbook(doubtful):
    details = [row["detail"] for row in rows(doubtful / "doubts.csv")]
    assert pyarrow.parquet.read_table(doubtful / "doubts.parquet")["detail"].to_pylist() == details
    cells = openpyxl.load_workbook(doubtful / "audit.xlsx")["doubts"]["H"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(text, "s") for text in details]


def test_a_click_on_a_breached_day_shows_its_gaps(visit, demo):
    page = visit(demo / "evidence")
    expect(page.locator("h1")).to_have_text("23 of 252 judged sessions were breached.")
    expect(page.locator("button.day.v1")).to_have_count(23)
    page.locator("section", has_text="SNP, WOOD").get_by_label("2022-07-22: breached").click()
    gaps = rows(demo / "evidence/gaps.csv")
    gaps = [gap for gap in gaps if (gap["date"], gap["symbol"]) == ("2022-07-22", "SNP")]
    longest = max(gaps, key=lambda gap: int(gap["duration_ns"]))
    expect(page.locator("#detail")).to_contain_text(f"longest first: {len(gaps)}.")
    expect(page.locator("#detail tbody tr").first).to_contain_text(longest["source"])


def test_tables_sort_and_filter(visit, demo):
    breaches = visit(demo / "evidence").locator("#breached")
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
    page.locator("button.day").click()
    expect(page.locator("#detail h3")).to_contain_text(HOSTILE)
    expect(page.locator("img")).to_have_count(0)
    cell = openpyxl.load_workbook(hostile / "audit.xlsx")["sessions"]["B2"]
    assert (cell.value, cell.data_type) == (HOSTILE, "s")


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
