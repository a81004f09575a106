"""Ingests a CSV file, or a Polars frame of its events, and prints the seconds."""

import sys
import time

import polars as pl

import firmquote

ZONE = "America/New_York"


def main(how: str, csv: str, store: str) -> None:
    source: str | pl.DataFrame = csv
    if how == "frame":
        # The types that Polars gives by itself: floats for prices, and plain text.
        source = pl.read_csv(csv, try_parse_dates=False, infer_schema_length=100_000).with_columns(
            pl.col("timestamp").str.to_datetime(time_unit="ns", time_zone=ZONE)
        )
    start = time.perf_counter()
    firmquote.ingest(store, source, timezone=ZONE)
    print(time.perf_counter() - start)


if __name__ == "__main__":
    main(*sys.argv[1:])
