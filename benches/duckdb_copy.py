"""Copies a canonical events CSV to Parquet with DuckDB, and prints the rows and the seconds."""

import sys
import time

import duckdb

# Given types spare DuckDB its sniffing, and give it the same exact values that firmquote keeps.
COLUMNS = {
    "timestamp": "TIMESTAMP_NS",
    "symbol": "VARCHAR",
    "event": "VARCHAR",
    "order_id": "UBIGINT",
    "account": "VARCHAR",
    "side": "VARCHAR",
    "price": "DECIMAL(18, 9)",
    "quantity": "UBIGINT",
    "tif": "VARCHAR",
    "display_quantity": "UBIGINT",
    "new_order_id": "UBIGINT",
}


def main(source: str, target: str) -> None:
    connection = duckdb.connect()
    connection.execute("SET enable_progress_bar = false")
    read = f"read_csv('{source}', header = true, auto_detect = false, columns = {COLUMNS})"
    start = time.perf_counter()
    copied = connection.execute(f"COPY (FROM {read}) TO '{target}' (FORMAT parquet)").fetchall()
    print(copied[0][0], time.perf_counter() - start)


if __name__ == "__main__":
    main(*sys.argv[1:])
