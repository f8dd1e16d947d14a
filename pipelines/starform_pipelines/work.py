"""The units of work that Beam spreads over its workers, and the row engine reads. engine/work.ts lists their kinds."""

import copy
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from . import engine
from .run import Run
from .user_transform import Transform, outputs_of
from .values import decode, encode

# JSON for the engine, and under the key BLOBS any bytes that go with it. Beam reads annotations, so this stays plain.
Work = dict[str, Any]
BLOBS = "blobs"

# Beam's cost is for each element, so rows go from step to step this many at a time.
BATCH_SIZE = 1000

_TOO_DEEP = "the record is nested too deeply"


def request(run: Run, name: str, work: Work, **args: Any) -> Iterator[engine.Item | str]:
    """The items and the notices of a request that takes a unit of work."""
    described = {key: value for key, value in work.items() if key != BLOBS}
    return engine.items(run, name, blobs=work.get(BLOBS, ()), work=described, **args)


def work_of_rows(rows: Sequence[Any], transform: Transform | None = None) -> Work:
    """For rows that Python has, such as a query's."""
    lines, faults = [], {}
    for index, row in enumerate(rows):
        try:
            lines.append(encode(row) if isinstance(row, Mapping) else "null")
        except RecursionError:
            lines.append("null")
        if lines[-1] == "null":
            faults[index] = (
                _TOO_DEEP if isinstance(row, Mapping) else f"a row must be a dict, not a {type(row).__name__}"
            )
    blobs = [_blob(lines)]
    if transform:
        # Beam forbids a step to change its input, and a transform may change its record.
        blobs.append(_blob(_transformed(transform, row, copy.deepcopy) for row in rows))
    return {"kind": "records", "faults": faults, BLOBS: blobs}


def read_records(run: Run, work: Work) -> Iterator[Work | str]:
    """Gives the records as units of work that `with_outputs` takes, and the notices of reading them."""
    for item in request(run, "readRecords", work):
        yield item if isinstance(item, str) else {**item.value, BLOBS: item.blobs}


def with_outputs(records: Work, transform: Transform) -> Work:
    [rows] = records[BLOBS]
    outputs = (_transformed(transform, line, decode) for line in rows.decode().split("\n"))
    return {**records, BLOBS: [rows, _blob(outputs)]}


def _transformed(transform: Transform, given: Any, record_of: Any) -> str:
    try:
        # A record that could not be read is None, and the engine knows why.
        return encode([] if (record := record_of(given)) is None else outputs_of(transform, record))
    except RecursionError:
        return encode(_TOO_DEEP)
    except (ValueError, TypeError) as error:
        return encode(f"Python cannot hold one of its values: {error}")


def _blob(lines: Iterable[str]) -> bytes:
    return "\n".join(lines).encode()
