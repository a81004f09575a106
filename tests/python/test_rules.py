import warnings

import pytest
from conftest import run

import firmquote

TABLE = "participant;symbol;from;min_volume;max_spread;min_presence\nWOOD;SNP;03/04/2023;500;1%;90%"


def test_an_import_gives_what_the_command_gives(tmp_path):
    table = tmp_path / "terms.csv"
    table.write_text(TABLE)
    with pytest.raises(firmquote.RulebookError, match='terms.csv:2: column C.*date_order="dmy"'):
        firmquote.rules_import(table, account="MM1")
    text = firmquote.rules_import([table], account="MM1", date_order="dmy")
    assert text == run("rules", "import", table, "--account", "MM1", "--date-order", "dmy")
    with pytest.warns(firmquote.DataWarning, match="placeholders"):
        firmquote.rules_import(table, date_order="dmy")

    rules = tmp_path / "rules.toml"
    rules.write_text(text)
    assert firmquote.rules_check(rules)["min_volume"].to_pylist() == [500]
    assert firmquote.rules_check(rules, list="hours")["close"].to_pylist() == ["17:45"]


def test_a_check_names_every_fault():
    with pytest.raises(firmquote.RulebookError) as raised:
        firmquote.rules_check({"timezone": "Mars", "max_silence": "long"})
    assert len(str(raised.value).splitlines()) == 3


def test_a_dict_holds_other_venues_terms(store):
    terms = {
        "participant": "WOOD",
        "accounts": ["MM1"],
        "symbol": "SNP",
        "min_volume": 500_000,
        "summed": True,
        "spread_bands": [{"from": "0", "ticks": 30}],
        "min_presence": "90%",
        "window": [{"from": "10:00", "until": "11:00", "exempt": True}],
    }
    rules = {
        "timezone": "Europe/Bucharest",
        "obligation": [terms],
        "ticks": [{"bands": [{"from": "0", "size": "0.0005"}]}],
        "group": [{"name": "G", "participant": "WOOD", "symbols": ["SNP"]}],
    }
    assert firmquote.rules_check(rules, list="ticks")["bands"].to_pylist() == ["0.0005 from 0"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", firmquote.DataWarning)
        months = firmquote.audit(store, rules, by="month")
        groups = firmquote.audit(store, rules, by="group")
    assert groups["quoted_ns"] == months["quoted_ns"]
    assert sum(groups["quoted_ns"].to_pylist()) > 0

    with pytest.warns(firmquote.DataWarning) as heard:
        swept = firmquote.sweep(store, rules, max_distance=["0%", "5%"], floats=True)
    assert any("approximation" in str(warning.message) for warning in heard)
    assert swept["max_distance_pct"].to_pylist() == [0, 5]
    near, far = swept["quoted_ns"].to_pylist()
    assert near < far == sum(months["quoted_ns"].to_pylist())
