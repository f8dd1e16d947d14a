"""What is worth knowing about a run, though it is no failure."""

import json
from collections.abc import Iterable
from typing import Any

from apache_beam.io.filesystems import FileSystems
from apache_beam.metrics import Metrics

from . import engine
from .run import Run

METRICS = "starform"
_MOST_KEPT = 200


def describe(run: Run, found: Iterable[str | dict[str, Any]]) -> list[str]:
    """Takes the notices of files, which were logged as those were read, and the findings of each batch of rows."""
    of_files: list[str] = []
    findings: list[dict[str, Any]] = []
    for each in found:
        if isinstance(each, str):
            of_files.append(each)
        else:
            findings.append(each)
    of_rows: list[str] = engine.call(run, "describeFindings", findings=findings) if findings else []
    for notice in of_rows:
        engine.LOG.warning("%s", notice)
    return of_rows + sorted(of_files)


def keep(notices: list[str], folder: str) -> None:
    """A worker's log does not reach whoever started the job. `starform run` sees the counter, and prints this file."""
    if not notices:
        return
    rest = [f"The workers' log has {len(notices) - _MOST_KEPT:,} more."] if len(notices) > _MOST_KEPT else []
    with FileSystems.create(f"{folder}_notices.json") as file:
        file.write(json.dumps(notices[:_MOST_KEPT] + rest, indent=0).encode())
    Metrics.counter(METRICS, "notices").inc(len(notices))
