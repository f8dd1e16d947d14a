"""Appends Pub/Sub messages to a table's history. They belong to no load, so the history's views show them at once."""

import time
import zlib
from collections.abc import Iterable, Iterator, Sequence
from itertools import batched
from typing import Any, NamedTuple

import apache_beam as beam
from apache_beam.io.filesystems import FileSystems
from apache_beam.transforms.timeutil import TimeDomain
from apache_beam.transforms.userstate import BagStateSpec, ReadModifyWriteStateSpec, TimerSpec, on_timer
from apache_beam.utils.timestamp import Timestamp

from .checking import Rows, count
from .engine import Item
from .notices import describe
from .run import Run
from .stream_loads import LoadInBatches, write_files
from .temporary import new_file
from .user_transform import load_transform
from .work import BLOBS, Work, read_records, request, with_outputs

_SECONDS_BETWEEN_BATCHES = 10
_MOST_IN_A_BATCH = 10_000

# A message whose dimension lacks its id is held for an hour.
_SECONDS_BETWEEN_TRIES = 120
_MOST_TRIES = 30
# Each is tried on its own, with a query for each dimension.
_HOLDING_KEYS = 4
_HELD = "held"


class _Message(NamedTuple):
    data: bytes
    published: int
    """In microseconds since 1970."""
    tries: int = 0


class AppendMessages(beam.PTransform):
    """Takes the bytes of messages, each one JSON object. A bad one goes to the dead letters, and stops nothing."""

    def __init__(self, run: Run) -> None:
        super().__init__()
        self._run = run

    def expand(self, messages: beam.PCollection[bytes]) -> object:
        run = self._run
        first = (
            messages
            | beam.Map(_keyed).with_output_types(tuple[int, Any])
            | "Gather messages" >> beam.GroupIntoBatches.WithShardedKey(_MOST_IN_A_BATCH, _SECONDS_BETWEEN_BATCHES)
            | beam.ParDo(_CheckNew(run)).with_outputs(_HELD, main="files")
        )
        later = (
            first[_HELD]
            | beam.Map(lambda held: (zlib.crc32(held.data) % _HOLDING_KEYS, held)).with_output_types(tuple[int, Any])
            | beam.ParDo(_HoldAndRetry(run))
        )
        return (first.files, later) | beam.Flatten() | LoadInBatches(run)


def _keyed(message: bytes, published: Timestamp = beam.DoFn.TimestampParam) -> Any:
    return 0, _Message(message, published.micros)


class _CheckMessages(beam.DoFn):
    def __init__(self, run: Run) -> None:
        super().__init__()
        self._run = run

    def check(self, messages: Sequence[_Message], held: list[_Message], most_tries: int) -> Iterator[Any]:
        """Gives the files of the good rows. It adds to `held` each message that lacks only a dimension's row."""
        run = self._run
        may_wait = [line for line, message in enumerate(messages, 1) if message.tries < most_tries]
        for item in request(run, "check", self._work_of(messages), mayWait=may_wait):
            assert isinstance(item, Item)
            batch = item.value
            held += (messages[line - 1]._replace(tries=messages[line - 1].tries + 1) for line in batch["held"])
            if batch["rejected"]:
                with FileSystems.create(new_file(run.pipeline["rejects"])) as file:
                    file.write("".join(f"{letter}\n" for _, letter in batch["rejected"]).encode())
            count(accepted=batch["accepted"], rejected=len(batch["rejected"]))
            describe(run, batch["findings"])
            if batch["accepted"]:
                yield write_files(run, Rows(batch["accepted"], item.blobs), batch["inferred"])

    def _work_of(self, messages: Sequence[_Message]) -> Work:
        published = [message.published for message in messages]
        work = {"kind": "messages", "published": published, BLOBS: [message.data for message in messages]}
        if "transform" not in self._run.pipeline:
            return work
        [records] = read_records(self._run, work)
        assert not isinstance(records, str)
        return with_outputs(records, load_transform(self._run.pipeline["transform"]))


class _CheckNew(_CheckMessages):
    def process(self, keyed: Any) -> Iterator[Any]:
        messages, held = list(keyed[1]), list[_Message]()
        yield from self.check(messages, held, _MOST_TRIES)
        count(read=len(messages), held=len(held))
        for message in held:
            yield beam.TaggedOutput(_HELD, message)


class _HoldAndRetry(_CheckMessages):
    """The messages are in the runner's state, which outlives a worker. A drain gives each one last try."""

    WAITING = BagStateSpec("waiting", beam.coders.FastPrimitivesCoder())
    IS_SET = ReadModifyWriteStateSpec("is_set", beam.coders.BooleanCoder())
    RETRY = TimerSpec("retry", TimeDomain.REAL_TIME)
    END = TimerSpec("end", TimeDomain.WATERMARK)

    # Beam passes a parameter by what its default is.
    _WAITING, _IS_SET = beam.DoFn.StateParam(WAITING), beam.DoFn.StateParam(IS_SET)
    _RETRY, _END = beam.DoFn.TimerParam(RETRY), beam.DoFn.TimerParam(END)

    def process(
        self,
        keyed: Any,
        window: Any = beam.DoFn.WindowParam,
        waiting: Any = _WAITING,
        is_set: Any = _IS_SET,
        retry: Any = _RETRY,
        end: Any = _END,
    ) -> None:
        waiting.add(keyed[1])
        if not is_set.read():
            is_set.write(True)
            retry.set(time.time() + _SECONDS_BETWEEN_TRIES)
            end.set(window.end)

    @on_timer(RETRY)  # type: ignore[untyped-decorator]
    def try_again(self, waiting: Any = _WAITING, is_set: Any = _IS_SET, retry: Any = _RETRY) -> Iterator[Any]:
        held: list[_Message] = []
        yield from self._check_all(waiting.read(), held, _MOST_TRIES)
        waiting.clear()
        for message in held:
            waiting.add(message)
        if held:
            retry.set(time.time() + _SECONDS_BETWEEN_TRIES)
        else:
            is_set.clear()

    @on_timer(END)  # type: ignore[untyped-decorator]
    def try_last(self, waiting: Any = _WAITING, is_set: Any = _IS_SET, retry: Any = _RETRY) -> Iterator[Any]:
        yield from self._check_all(waiting.read(), [], 0)
        waiting.clear()
        is_set.clear()
        retry.clear()

    def _check_all(self, messages: Iterable[_Message], held: list[_Message], most_tries: int) -> Iterator[Any]:
        for batch in batched(messages, _MOST_IN_A_BATCH, strict=False):
            yield from self.check(batch, held, most_tries)
