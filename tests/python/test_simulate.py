import pytest
from conftest import run

import firmquote

pytestmark = pytest.mark.filterwarnings("ignore::firmquote.DataWarning")

OPTIONS = {"symbol": "SNP", "tick": 0.0005, "size": ["1x", 700_000], "spread": "0.6x:1x:0.4x"}


def test_a_simulation_gives_what_the_command_gives(store, rules, tmp_path):
    table = firmquote.simulate(store, rules, fee="-0.01%", by="session", **OPTIONS)
    flags = "--symbol SNP --tick 0.0005 --size 1x,700000 --spread 0.6x,1x --fee -0.01% --by session"
    csv = run("simulate", store, "--rules", rules, "--format", "csv", *flags.split())
    header, *rows = (line.split(",") for line in csv.splitlines())
    assert table.column_names == header
    for name in ("position", "pnl"):
        expected = [float(row[header.index(name)]) for row in rows]
        assert [float(value) for value in table[name].to_pylist()] == expected
    assert min(table["position"].to_pylist()) < 0

    orders = tmp_path / "orders.csv"
    one = firmquote.simulate(store, rules, symbol="SNP", tick="0.0005", by="session", orders=orders)
    assert firmquote.audit(orders, rules, symbol="SNP")["quoted_ns"] == one["quoted_ns"]


def test_a_missing_tick_is_named_by_its_keyword(store, rules):
    with pytest.raises(firmquote.Error, match="no tick size.*pass `tick`"):
        firmquote.simulate(store, rules)
