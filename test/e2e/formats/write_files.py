"""Writes the files of formats.test.ts into a folder, with writers that share no code with the TypeScript readers."""

import sys
import zipfile
from datetime import UTC, date, datetime, time
from decimal import Decimal
from pathlib import Path
from typing import Any
from uuid import UUID

import fastavro
import openpyxl
import pyarrow as pa
import pyarrow.feather
import pyarrow.orc
import pyarrow.parquet as pq
import xlsxwriter

FOLDER = Path(sys.argv[1])
ID = UUID("00112233-4455-6677-8899-aabbccddeeff")
MANY = 3000


def logical(kind: str, name: str, /, **more: object) -> dict[str, object]:
    return {"type": kind, "logicalType": name, **more}


def decimals(*texts: str) -> list[Decimal]:
    return list(map(Decimal, texts))


LINE = {
    "type": "record",
    "name": "Line",
    "fields": [{"name": "sku", "type": "string"}, {"name": "sizes", "type": {"type": "array", "items": "long"}}],
}

# Each column's type in Arrow and in Avro, and its first two values. The third is NULL.
COLUMNS: dict[str, tuple[Any, object, list[Any]]] = {
    "long": (pa.int64(), "long", [2**63 - 1, -(2**63)]),
    "small": (pa.decimal128(9, 2), logical("bytes", "decimal", precision=9, scale=2), decimals("-0.05", "1234567.80")),
    "medium": (
        pa.decimal128(18, 3),
        logical("fixed", "decimal", name="Medium", size=8, precision=18, scale=3),
        decimals("999999999999999.999", "-1.250"),
    ),
    "large": (
        pa.decimal256(60, 30),
        logical("bytes", "decimal", precision=60, scale=30),
        decimals("-123456789012345678901234567890.123456789012345678901234567891", "1E-30"),
    ),
    "ratio": (pa.float64(), "double", [0.1, -1e300]),
    "flag": (pa.bool_(), "boolean", [True, False]),
    "name": (pa.string(), "string", ["\ufeffZoë😀", ""]),
    "blob": (pa.binary(), "bytes", [b"\x00\xff", b""]),
    "uuid": (pa.uuid(), logical("string", "uuid"), [ID, ID]),
    "day": (pa.date32(), logical("int", "date"), [date(1, 1, 1), date(9999, 12, 31)]),
    "clock": (pa.time64("us"), logical("long", "time-micros"), [time(23, 59, 59, 999999), time(0)]),
    "at": (
        pa.timestamp("us", "UTC"),
        logical("long", "timestamp-micros"),
        [datetime(1969, 12, 31, 23, 59, 59, 999999, UTC), datetime(9999, 12, 31, 23, 59, 59, 1, UTC)],
    ),
    "local": (pa.timestamp("ms"), logical("long", "local-timestamp-millis"), [1_709_251_200_123, 0]),
    "tags": (pa.list_(pa.string()), {"type": "array", "items": "string"}, [["a", "b"], []]),
    "lines": (
        pa.list_(pa.struct({"sku": pa.string(), "sizes": pa.list_(pa.int64())})),
        {"type": "array", "items": LINE},
        [[{"sku": "x", "sizes": [1, 2**53 + 1]}, {"sku": "y", "sizes": []}], []],
    ),
    "first": (
        pa.struct({"sku": pa.string(), "sizes": pa.list_(pa.int64())}),
        "Line",
        [{"sku": "x", "sizes": [1]}, {"sku": "", "sizes": []}],
    ),
    "pairs": (
        pa.map_(pa.string(), pa.date32()),
        {"type": "map", "values": logical("int", "date")},
        [{"2": 0, "1": 1}, {}],
    ),
    "extra": (
        pa.map_(pa.string(), pa.list_(pa.int64())),
        {"type": "map", "values": {"type": "array", "items": ["null", "long"]}},
        [{"a": [1, None], "b": []}, {}],
    ),
}


def parquet(name: str, table: Any, **options: object) -> None:
    pq.write_table(table, FOLDER / f"{name}.parquet", **options)


def avro(name: str, types: dict[str, object], rows: list[dict[str, Any]], **options: Any) -> None:
    fields = [{"name": column, "type": kind} for column, kind in types.items()]
    with (FOLDER / f"{name}.avro").open("wb") as file:
        fastavro.writer(file, {"type": "record", "name": "Row", "namespace": "shop", "fields": fields}, rows, **options)


def write_every_type() -> None:
    table = pa.table({name: pa.array([*values, None], kind) for name, (kind, _, values) in COLUMNS.items()})
    for codec in ("none", "snappy", "gzip", "zstd", "brotli", "lz4"):
        parquet(f"types-{codec}", table, compression=codec)
    parquet("types-pages-2", table, data_page_version="2.0", use_dictionary=False, row_group_size=2)
    parquet("types-integer-decimals", table, store_decimal_as_integer=True, store_schema=False)
    parquet("types-old-lists", table, use_compliant_nested_type=False, write_page_checksum=True)
    encodings = {
        "long": "DELTA_BINARY_PACKED",
        "day": "DELTA_BINARY_PACKED",
        "name": "DELTA_BYTE_ARRAY",
        "blob": "DELTA_LENGTH_BYTE_ARRAY",
        "ratio": "BYTE_STREAM_SPLIT",
        "small": "BYTE_STREAM_SPLIT",
    }
    parquet("types-encodings", table, use_dictionary=False, column_encoding=encodings)
    rows = [{name: [*values, None][index] for name, (_, _, values) in COLUMNS.items()} for index in range(3)]
    for codec in ("null", "deflate", "snappy", "zstandard", "bzip2", "xz"):
        avro(f"types-{codec}", {name: ["null", kind] for name, (_, kind, _) in COLUMNS.items()}, rows, codec=codec)


def write_edges() -> None:
    nanos = [1_709_251_200_123_456_000, 1_709_251_200_123_456_789]
    parquet("nanos", pa.table({"at": pa.array(nanos, pa.timestamp("ns", "UTC"))}))
    avro("nanos", {"at": logical("long", "timestamp-nanos")}, [{"at": count} for count in nanos])
    spark = {"use_deprecated_int96_timestamps": True, "store_schema": False}
    parquet("nanos-int96", pa.table({"at": pa.array(nanos, pa.timestamp("ns"))}), **spark)
    parquet("far-int96", pa.table({"at": pa.array(COLUMNS["at"][2], pa.timestamp("us", "UTC"))}), **spark)
    parquet("far-day", pa.table({"day": pa.array([0, 3_000_000], pa.date32())}))
    unsigned = {"long": pa.array([2**32 - 1], pa.uint32()), "large": pa.array([2**64 - 1], pa.uint64())}
    parquet("unsigned", pa.table(unsigned))
    parquet("empty", pa.table({"long": pa.array([], pa.int64())}))
    parquet("camel", pa.table({"Long": [1], "unwanted": [[1]], "NAME": ["a"]}))
    rows = [{"long": n, "tags": [f"t{k}" for k in range(n % 7)]} for n in range(MANY)]
    small_pages = {"data_page_size": 200, "write_batch_size": 50, "row_group_size": 1700}
    parquet("many", pa.Table.from_pylist(rows), dictionary_pagesize_limit=500, write_page_checksum=True, **small_pages)
    parquet("distinct", pa.table({"long": range(2 * MANY), "name": [f"n{n}" for n in range(2 * MANY)]}))
    avro("many", {"long": "long", "tags": COLUMNS["tags"][1]}, rows, codec="snappy", sync_interval=2000)
    pyarrow.orc.write_table(pa.table({"long": [1]}), FOLDER / "other.orc")
    pyarrow.feather.write_feather(pa.table({"long": [1]}), FOLDER / "other.feather")
    pq.write_to_dataset(
        pa.table({"long": [1, 2, 3], "name": ["a/b=c %", None, "Zoë"], "day": [date(2024, 3, 1)] * 3}),
        FOLDER / "hive",
        partition_cols=["day", "name"],
    )
    (FOLDER / "hive/_SUCCESS").touch()
    (FOLDER / "hive/day=2024-03-01/.part.crc").write_bytes(b"crc\0")


def write_lookalikes() -> None:
    """Values that only their declared type tells apart."""
    suit = {"type": "enum", "name": "Suit", "symbols": ["A"]}
    moments = [logical("int", "date"), logical("long", "local-timestamp-micros")]
    union = ["null", "double", "string", *moments, logical("bytes", "decimal", precision=4, scale=0)]
    values = [3.0, "2024-03-01", date(2024, 3, 1), datetime.fromisoformat("2024-03-01T10:00"), Decimal(3), None]
    types = {
        "value": union,
        "7": {"type": "map", "values": {"type": "array", "items": union}},
        "single": "float",
        "count": "int",
        "suit": suit,
        "opens": logical("int", "time-millis"),
        "id": logical("fixed", "uuid", name="Id", size=16),
    }
    floats = [0.1, 3.0, -0.0, float("inf"), float("nan"), 1e21]
    same = {"7": {"b": values, "1": []}, "count": 3, "suit": "A", "opens": time(8, 30), "id": ID.bytes}
    rows = [{"value": value, "single": single, **same} for value, single in zip(values, floats, strict=True)]
    avro("lookalikes", types, rows)
    columns = {
        "double": floats,
        "7": pa.array(floats, pa.float32()),
        "by_number": pa.array([{2: 3.0, 1: None}] * 6, pa.map_(pa.int32(), pa.float64())),
        "by_decimal": pa.array([{Decimal("1.50"): [3]}] * 6, pa.map_(pa.decimal128(4, 2), pa.list_(pa.int8()))),
        "whole": pa.array([Decimal(3)] * 6, pa.decimal128(4, 0)),
    }
    parquet("lookalikes", pa.table(columns))
    avro("jdbc", {"name": {"type": "string", "sqlType": 12}}, [{"name": "a"}])


def write_workbooks() -> None:
    for name, is_1904 in (("1900", False), ("1904", True)):
        with xlsxwriter.Workbook(FOLDER / f"{name}.xlsx", {"date_1904": is_1904}) as book:
            book.add_worksheet("Empty")
            sheet = book.add_worksheet("Sales")
            style = lambda code: book.add_format({"num_format": code})  # noqa: E731
            sheet.merge_range("A1:D1", "Sales of March", None)
            sheet.write_row("A3", ["Long", "Name", "Small", "Day", "Local", "Clock", "Flag", "Ratio"])
            sheet.write_row("A4", ["9007199254740993", "a\r\nb & _x0041_"])
            sheet.write_formula("C4", "=0.1+0.2", style('0.00 "days"'), 0.1 + 0.2)
            sheet.write_datetime("D4", date(2024, 2, 29), style(14))
            sheet.write_datetime("E4", datetime.fromisoformat("2024-03-01T23:59:59.123"), style("d/m/yy h:mm"))
            sheet.write_datetime("F4", time(8, 30), style("h:mm AM/PM"))
            sheet.write_row("G4", [True, 1 / 3])
            sheet.write_row("A6", [2, None, "19.99"])
            sheet.write_number("B6", 5021, style("00000"))
            sheet.write_number("A7", 3)
            sheet.write_rich_string("B7", "ri", book.add_format({"bold": True}), "ch")
            notes = book.add_worksheet("Notes")
            notes.write("A1", "kept out of sight")
            notes.hide()

    with xlsxwriter.Workbook(FOLDER / "uncalculated.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row("A1", ["long", "small"])
        sheet.write_row("A2", [3, "=A2*2"])

    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title = "Faults"
    for row in (
        ["long", "name", "small"],
        [1, "North", 5],
        [2, None, None],
        [3, "#N/A", 1],
        [4, "a", "=1+1"],
        [1234567890123450000, "b", 1],
        [6, "A heading", None],
    ):
        sheet.append(row)
    for cells in ("B2:B3", "C2:C3", "B7:C7"):
        sheet.merge_cells(cells)
    other = book.create_sheet("Merged")
    for row in (["long", "name", "small"], [1, "North", 5], [2, None, 6]):
        other.append(row)
    other.merge_cells("B2:B3")
    book.save(FOLDER / "two.xlsx")

    archives = {"other.ods": ["mimetype", "content.xml"], "other.zip": ["rows.csv"]}
    for name, members in archives.items():
        with zipfile.ZipFile(FOLDER / name, "w") as archive:
            for member in members:
                archive.writestr(member, "x")


write_every_type()
write_edges()
write_lookalikes()
write_workbooks()
