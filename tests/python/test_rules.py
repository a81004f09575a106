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
