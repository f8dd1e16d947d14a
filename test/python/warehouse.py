import hashlib
import json
import os
from pathlib import Path
from typing import Any

from google.cloud import bigquery

from factory import mysql
from starform_local.__main__ import run_template
from starform_local.redirect import RUNNER_ARGUMENTS
from starform_pipelines import Run
from starform_pipelines.engine import Item
from starform_pipelines.work import Work, request


def hash_key(text: str) -> int:
    """The key that `keys: hash` gives this id, as docs/keys.md defines it."""
    return int.from_bytes(hashlib.sha256(f"{len(text.encode())}:{text}".encode()).digest()[:8]) >> 1


def check(run: Run, work: Work) -> tuple[list[Any], list[Any]]:
    """The rows and the dead letters that the engine makes of the work."""
    batches = [item for item in request(run, "check", work, asRows=True) if isinstance(item, Item)]
    rows = [row for batch in batches for row in json.loads(batch.blobs[0])]
    return rows, [json.loads(letter) for batch in batches for _, letter in batch.value["rejected"]]


class Warehouse:
    """The tables of schema.yaml, and their bucket."""

    def __init__(self, bucket: str, dimension: str = "car") -> None:
        """`dimension` is any whose manifest reaches both stores."""
        self._dimension = dimension
        self.bucket = bucket
        self.folder = Path(os.environ["STARFORM_LOCAL_SERVERS"], "buckets", bucket)

    def manifest(self, table: str) -> Any:
        return json.loads((self.folder / "manifests" / f"{table}.json").read_bytes())

    def arguments(self, table: str, **parameters: str) -> list[str]:
        fixed = self.manifest(table)["launch"]["body"]["launchParameter"]["parameters"]
        return [f"--{name}={value}" for name, value in (fixed | parameters).items()]

    def own_run(self, table: str, **parameters: str) -> Run:
        return Run.from_arguments([*self.arguments(table, **parameters), *RUNNER_ARGUMENTS])

    def run(self, table: str, date: str = "2024-01-01", **parameters: str) -> dict[str, int]:
        """Launches and merges, and gives the counters of rows."""
        counters = run_template(self.arguments(table, date=date, **parameters))
        self.merge(table)
        counters.pop("notices", None)
        return counters

    def merge(self, table: str) -> None:
        manifest = self.manifest(table)
        for step in manifest["steps"]:
            if step["kind"] == "bigquery":
                self.bigquery(step["sql"])
            elif step["kind"] == "mysql":
                [(loads,)] = self.bigquery(step["loadsQuery"])
                mysql.merge(manifest["mysql"], loads, step)

    def put(self, path: str, *rows: object) -> None:
        """A file of NDJSON. A string is a line as it stands."""
        (self.folder / path).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / path).write_text(
            "".join(f"{row if isinstance(row, str) else json.dumps(row)}\n" for row in rows)
        )

    def bigquery(self, sql: str) -> list[tuple[Any, ...]]:
        settings = self.manifest(self._dimension)["bigquery"]
        with bigquery.Client(settings["project"], location=settings["location"]) as client:
            return [tuple(row.values()) for row in client.query(sql).result()]

    def mysql(self, sql: str) -> list[tuple[Any, ...]]:
        return [tuple(row.values()) for row in mysql.run_statements(self.manifest(self._dimension)["mysql"], [sql])]

    def both(self, select: str, table: str, rest: str = "") -> list[tuple[Any, ...]]:
        """Of a dimension, on which the two stores must agree."""
        rows = self.bigquery(f"SELECT {select} FROM dimensions.{table} {rest}")
        assert self.mysql(f"SELECT {select} FROM {table} {rest}") == rows
        return rows

    def notices(self, table: str, date: str) -> Any:
        return json.loads((self.folder / "rejects" / table / date / "_notices.json").read_bytes())

    def dead_letters(self, table: str, date: str) -> list[Any]:
        files = sorted((self.folder / "rejects" / table).glob(f"{date}/*.ndjson"))
        return [json.loads(line) for file in files for line in file.read_text().splitlines()]
