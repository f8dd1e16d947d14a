"""Steps for a pipeline of your own. Each writer takes dicts, and checks them against the run's table first."""

import glob
from typing import Any

import apache_beam as beam

from .avro import WriteAvroRows
from .checking import CheckRows, RowsToWork
from .files import find_paths
from .run import Run
from .staging import CommitRows, ReplacePartitionRows


class ReadAvro(beam.PTransform):
    """The records of the files that match, as dicts. Hidden names, such as `_SUCCESS`, are skipped.

    The pattern may hold `{dt}`, and be relative to the bucket.
    """

    def __init__(self, run: Run, pattern: str) -> None:
        super().__init__()
        self._run = run
        self._pattern = run.path(pattern)

    def expand(self, start: beam.pvalue.PBegin) -> beam.PCollection[dict[str, Any]]:
        return (
            start
            | beam.Create([self._pattern])
            | beam.FlatMap(find_paths, self._run)
            # Beam takes each name for a pattern again.
            | beam.Map(lambda path: path if "://" in path else glob.escape(path))
            | beam.io.ReadAllFromAvro()
        )


class _CheckAndWrite(beam.PTransform):
    def __init__(self, run: Run, write: beam.PTransform, *, as_rows: bool = False) -> None:
        super().__init__()
        self._run = run
        self._write = write
        self._as_rows = as_rows

    def expand(self, rows: beam.PCollection[dict[str, Any]]) -> beam.PCollection[Any]:
        return rows | RowsToWork(self._run) | CheckRows(self._run, as_rows=self._as_rows) | self._write


class WriteAvro(_CheckAndWrite):
    """Replaces the files `part-*.avro` of a folder. Their schema is the table's."""

    def __init__(self, run: Run, folder: str) -> None:
        super().__init__(run, WriteAvroRows(run, folder), as_rows=True)


class ReplacePartition(_CheckAndWrite):
    """Makes the rows the whole content of the run's partition. If one belongs to another, nothing changes."""

    def __init__(self, run: Run) -> None:
        super().__init__(run, ReplacePartitionRows(run))


class StageRows(_CheckAndWrite):
    """Stages the rows as one load, for the merge that follows. A table with no key takes one such load a day."""

    def __init__(self, run: Run) -> None:
        super().__init__(run, CommitRows(run, f"run {run.dt}"))
