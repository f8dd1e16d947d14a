"""Merges a CSV file of customers into MySQL, as a user of dlt would: dlt_merge.py MYSQL_URL DATABASE FILE."""

import sys

import dlt
import pyarrow as pa
from pyarrow import csv

TYPES = {
    "customer_key": pa.int64(),
    "company": pa.string(),
    "segment": pa.string(),
    "credit": pa.decimal128(38, 9),
    "joined_on": pa.date32(),
    "timestamp": pa.timestamp("us"),
}


def merge(url: str, database: str, file: str) -> None:
    destination = dlt.destinations.sqlalchemy(url, create_primary_keys=True)
    pipeline = dlt.pipeline(database, pipelines_dir="dlt", destination=destination, dataset_name=database)
    pipeline.run(
        csv.read_csv(file, convert_options=csv.ConvertOptions(column_types=TYPES)),
        table_name="customer",
        write_disposition="merge",
        primary_key="customer_key",
    )


if __name__ == "__main__":
    merge(*sys.argv[1:])
