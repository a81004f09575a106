"""A supervisor's pages in a browser, and the functions for a disputed day."""

import datetime as dt

import openpyxl
import pytest
from conftest import run
from playwright.sync_api import expect

import firmquote

HOSTILE = "=1+1<img src=x onerror=alert(1)></script>"
HEADER = "time,symbol,event,id,account,side,price,qty,tif\n"
RULES = 'timezone = "UTC"\n[[hours]]\nopen = "10:00"\nclose = "17:00"\n'
TERMS = 'min_volume = 100\nmax_spread = "1%"\nmin_presence = "90%"\n'


@pytest.fixture(scope="module")
def five_years(tmp_path_factory):
    """Eight firms in six symbols. F3 leaves S2 at noon on one day, and F5 has a waiver for that."""
    folder = tmp_path_factory.mktemp("five_years")
    pairs = [(f"F{firm}", f"S{symbol}") for firm in range(8) for symbol in range(6)]
    days = [dt.date(2019, 1, 1) + dt.timedelta(days) for days in range(1826)]
    lines = [HEADER]
    for firm, symbol in pairs:
        lines.append(f"2019-01-01 09:00,{symbol},add,{firm}b,{firm},buy,10,100,gtc\n")
        lines.append(f"2019-01-01 09:00,{symbol},add,{firm}a,{firm},sell,10.05,100,gtc\n")
    for day in (day for day in days if day.weekday() < 5):
        for firm in ("F3", "F5") if day == dt.date(2021, 6, 15) else ():
            lines.append(f"{day} 12:00,S2,cancel,{firm}a,,,,,\n")
            lines.append(f"{day} 16:00,S2,add,{firm}a,{firm},sell,10.05,100,gtc\n")
        lines.append(f"{day} 17:00,*,close,,,,,,\n")
    (folder / "e.csv").write_text(lines[0] + "".join(sorted(lines[1:], key=lambda it: it[:16])))
    obligations = "".join(
        f'[[obligation]]\nparticipant = "{firm}"\naccounts = ["{firm}"]\nsymbol = "{symbol}"\n'
        + TERMS
        for firm, symbol in pairs
    )
    waiver = '[[waiver]]\nparticipant = "F5"\nsymbol = "S2"\nreason = "Gateway outage"\n'
    waiver += "from = 2021-06-15T12:00:00\nuntil = 2021-06-15T16:00:00\n"
    (folder / "r.toml").write_text(RULES + obligations + waiver)
    run("audit", "e.csv", "--rules", "r.toml", "--complete", "--out", "ev", cwd=folder)
    return folder / "ev"


def test_the_scorecard_of_five_years_leads_to_a_days_chart_and_back(visit, five_years):
    page = visit(five_years)
    expect(page.locator(".scorecard a.cell")).to_have_count(8 * 60)
    assert page.evaluate("document.body.scrollHeight") < 1500
    steps = [
        ("F3, 2021-06: breached", "F3, June 2021: breached."),
        ("S2", "F3 in S2, June 2021: breached."),
        ("2021-06-15: breached", "F3 in S2 on 2021-06-15: breached."),
    ]
    for name, heading in steps:
        page.get_by_role("link", name=name).first.click()
        expect(page.locator("#view h1")).to_have_text(heading)
    expect(page.locator(".day-chart .series.ask").nth(1)).to_be_attached()
    expect(page.locator(".chosen-gap")).to_contain_text("4h 00m from 12:00:00")
    for _, heading in reversed(steps[:-1]):
        page.go_back()
        expect(page.locator("#view h1")).to_have_text(heading)
    page.go_back()
    expect(page.locator(".scorecard a.cell")).to_have_count(8 * 60)
    expect(page.locator("#conclusion")).to_be_visible()


def test_a_waiver_shows_wherever_it_moved_a_verdict(visit, five_years):
    page = visit(five_years)
    # The months are those of the symbol and of the firm.
    moved = "Waivers moved 1 daily verdict and 2 monthly verdicts."
    expect(page.locator("#conclusion")).to_contain_text(moved)
    page.locator(".scorecard .by-waiver").click()
    expect(page.locator("#view")).to_contain_text("The month would have been breached without its")
    expect(page.locator("#view")).to_contain_text("Gateway outage")
    page.get_by_role("link", name="2021-06-15", exact=True).click()
    expect(page.locator("#detail .moved")).to_contain_text("breached, at 42.8571%")
    expect(page.locator(".day-chart rect.waiver")).to_have_count(1)
    (waiver,) = list(openpyxl.load_workbook(five_years / "audit.xlsx")["waivers"].values)[1:]
    assert waiver[:3] + waiver[5:] == (
        "F5",
        "S2",
        dt.datetime(2021, 6, 15, 12),
        1,
        1,
        "Gateway outage",
    )


def test_a_firms_statement_prints_no_other_firm_and_fits_a_phone(visit, five_years):
    page = visit(five_years)
    page.set_viewport_size({"width": 375, "height": 700})
    for name in ("F3, 2021-06: breached", "2021-06-15"):
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
        page.get_by_role("link", name=name).first.click()
    expect(page.locator(".day-chart")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    page.go_back()
    expect(page.locator("#view h1")).to_have_text("F3, June 2021: breached.")
    page.emulate_media(media="print")
    printed = page.locator("main").inner_text()
    assert all(words in printed for words in ("2021-06-15", "90% on every day", "Store head"))
    assert not any(f"F{firm}" in printed for firm in (0, 1, 2, 4, 5, 6, 7))


@pytest.fixture
def disputed(tmp_path):
    (tmp_path / "e.csv").write_text(
        HEADER
        + "2023-03-01 09:00,S,add,b,M,buy,10,100,\n"
        + f"2023-03-01 09:00,S,add,{HOSTILE},M,sell,10.05,100,\n"
        + f"2023-03-01 12:00:00,S,fill,{HOSTILE},,,,40,\n"
        + "2023-03-01 12:00:00.000003,S,add,c,M,sell,10.06,100,\n2023-03-01 17:00,*,close,,,,,,\n"
    )
    obligation = f'[[obligation]]\nparticipant = "{HOSTILE}"\naccounts = ["M"]\nsymbol = "S"\n'
    waiver = "[[waiver]]\nfrom = 2023-03-01T14:00:00\nuntil = 2023-03-01T16:00:00\n"
    waiver += f'reason = "{HOSTILE}"\n'
    (tmp_path / "r.toml").write_text(RULES + obligation + TERMS + waiver)
    return tmp_path / "e.csv", tmp_path / "r.toml"


def test_the_days_page_zooms_from_hours_to_microseconds(visit, disputed, tmp_path):
    firmquote.explain(*disputed, "S", "2023-03-01", out=tmp_path / "day.html", decimal="point")
    page = visit(tmp_path / "day.html")
    expect(page.locator(".shown")).to_contain_text("7h 08m")
    expect(page.locator(".life .marked")).to_contain_text(HOSTILE)
    page.get_by_role("button", name="12:00:00").click()
    expect(page.locator(".shown")).to_contain_text("5µs")
    expect(page.locator(".readout")).to_contain_text(
        "undersized: bid 100 at 10; ask 60 of 100 at 10.05"
    )
    gap, chart = (page.locator(it).first.bounding_box() for it in ("path.state4", ".day-chart"))
    assert 0.5 < gap["width"] / chart["width"] < 0.6
    page.get_by_label("Whole day").click()
    box = page.locator(".day-chart").bounding_box()
    page.mouse.move(box["x"] + 300, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 350, box["y"] + 100)
    page.mouse.up()
    expect(page.locator(".shown")).to_contain_text(", 21m")
    expect(page.locator("img")).to_have_count(0)


def test_quotes_and_orders_give_what_their_commands_print(disputed, tmp_path):
    events, rules = disputed
    quotes = firmquote.quotes(events, rules, "S", dt.date(2023, 3, 1))
    states = ["quoting", "undersized", "quoting", "waived", "quoting", "not_trading"]
    assert quotes["state"].to_pylist() == states
    store = tmp_path / "store"
    firmquote.ingest(store, events, timezone="UTC")
    assert firmquote.quotes(store, rules, "S", "2023-03-01", participant=HOSTILE).equals(quotes)
    assert firmquote.orders(store, "S", id=HOSTILE)["remaining"].to_pylist() == [100, 60, 0]
    assert set(firmquote.orders(store, account="M", date="2023-03-01")["order"].to_pylist()) == {
        1,
        2,
        3,
    }
    months = firmquote.audit(
        store, rules, by="participant", participant=HOSTILE, out=tmp_path / "ev", gaps="unmet"
    )
    assert months["symbols"].to_pylist() == [1]
    with pytest.raises(firmquote.EvidenceError, match="not the expected"):
        firmquote.verify(tmp_path / "ev", seal="0" * 64)
    with pytest.raises(firmquote.UsageError, match="no obligation"):
        firmquote.sweep(store, rules, participant="nobody")
    with pytest.raises(firmquote.ArgumentError, match="did you mean `mapping`"):
        firmquote.quotes(events, rules, "S", "2023-03-01", maping="x")
