"""Takes the lines that the row engine hands a transform, by file, and prints them beside the writer's own reading."""

import json
import runpy
import sys
from datetime import date, time
from pathlib import Path
from typing import Any
from uuid import UUID

import fastavro
import pyarrow.parquet as pq

# The package itself would need Beam.
decode = runpy.run_path(str(Path(__file__).parents[3] / "pipelines/starform_pipelines/values.py"))["decode"]


def with_times_as_text(value: Any) -> Any:
    if isinstance(value, dict):
        return {with_times_as_text(key): with_times_as_text(member) for key, member in value.items()}
    if isinstance(value, list):
        return list(map(with_times_as_text, value))
    if isinstance(value, date | time):
        return value.isoformat().replace("+00:00", "Z")
    return str(value) if isinstance(value, UUID) else value


def expected(path: str) -> list[Any]:
    if path.endswith(".parquet"):
        return list(map(with_times_as_text, pq.read_table(path).to_pylist(maps_as_pydicts="strict")))
    with Path(path).open("rb") as file:
        return list(fastavro.reader(file))


files = json.load(sys.stdin)
print(json.dumps({path: [repr(list(map(decode, lines))), repr(expected(path))] for path, lines in files.items()}))
