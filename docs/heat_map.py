"""From order logs to a heat map of pass rates: python heat_map.py RULES FILE..."""

import sys

import polars as pl

import firmquote

rules, *files = sys.argv[1:]
firmquote.ingest("store", files, timezone="Europe/Bucharest")
cells = firmquote.sweep(
    "store",
    rules,
    symbol="SNP",
    min_volume=range(250_000, 1_000_001, 250_000),
    max_spread="0.5%:1.25%:0.25%",
    out="heat-map",
    force=True,
    floats=True,
)
rates = pl.DataFrame(cells).select(
    "min_volume",
    spread="max_spread_pct",
    pass_rate=(pl.col("met") / pl.col("sessions")).round(2),
)
print(rates.pivot("spread", index="min_volume", values="pass_rate"))
print("In colour: heat-map/report.html")
