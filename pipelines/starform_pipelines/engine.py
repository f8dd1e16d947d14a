"""Python's end of the row engine: the Node process that holds every rule about files, rows and commits.

engine/protocol.ts describes the frames, and engine/requests.ts lists the requests.
"""

import json
import logging
import os
import shutil
import socket
import struct
import subprocess
import tempfile
import threading
import weakref
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import IO, Any, NamedTuple

from .errors import EngineError, InputError
from .run import Run

# A runner may quieten the root logger.
LOG = logging.getLogger("starform")
LOG.setLevel(logging.WARNING)

_SCRIPT = Path(__file__).parent.parent / "engine" / "main.cjs"
_NUMBER = struct.Struct(">I")


class Item(NamedTuple):
    """One of a request's many results."""

    value: Any
    blobs: list[bytes]


def items(
    run: Run, name: str, /, *, blobs: Sequence[bytes] = (), answer: Callable[[Any], object] | None = None, **args: Any
) -> Generator[Item | str, None, Any]:
    """Yields what the request emits, and each notice as text. `answer` replies to the engine's questions."""
    engine = _engine_of(run)
    with engine.connect() as connection, connection.makefile("rb") as replies:
        engine.send(connection, {"name": name, "run": _facts(run), "args": args}, blobs)
        while True:
            frame, parts = engine.receive(replies)
            if "item" in frame:
                yield Item(frame["item"], parts)
            elif "notice" in frame:
                LOG.warning("%s", frame["notice"])
                yield frame["notice"]
            elif "question" in frame and answer:
                engine.send(connection, answer(frame["question"]), ())
            elif "result" in frame:
                return frame["result"]
            else:
                raise InputError(frame["refusal"]) if "refusal" in frame else EngineError(frame["failure"])


def call(run: Run, name: str, /, *, blobs: Sequence[bytes] = (), notices: list[str] | None = None, **args: Any) -> Any:
    """Gives the result of a request that emits nothing. Its notices are logged, and added to `notices`."""
    replies = items(run, name, blobs=blobs, **args)
    while True:
        try:
            notice = next(replies)
        except StopIteration as end:
            return end.value
        if notices is not None and isinstance(notice, str):
            notices.append(notice)


def _facts(run: Run) -> dict[str, Any]:
    return {
        "parameters": run.parameters,
        "load": str(run.load),
        "startedAt": _timestamp(run.started),
        "time": _timestamp(run.time),
        "isDated": run.is_dated,
        "asOf": _timestamp(run.as_of),
    }


def _timestamp(moment: datetime) -> str:
    return f"{moment.replace(tzinfo=None).isoformat()}Z"


class _Engine:
    """One process. It ends when nothing refers to it any more, or when Python ends, even by a kill."""

    def __init__(self, run: Run) -> None:
        # Only this user may enter the folder, and so reach the socket.
        folder = tempfile.mkdtemp(prefix="starform-")
        self._address = f"{folder}/engine"
        command = [os.environ.get("STARFORM_NODE", "node"), str(_SCRIPT)]
        try:
            self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        except OSError as error:
            shutil.rmtree(folder)
            raise EngineError(
                f"The row engine cannot be started: {error}. Run the pipeline with `starform run`, or in its image."
            ) from None
        self._stop = weakref.finalize(self, _stop, self.process, folder, os.getpid())
        assert self.process.stdin is not None
        assert self.process.stdout is not None
        with suppress(BrokenPipeError):
            self.process.stdin.write(json.dumps({"manifest": run.manifest, "socket": self._address}).encode() + b"\n")
            self.process.stdin.flush()
        if not self.process.stdout.readline():
            raise self._death()

    def connect(self) -> socket.socket:
        connection = socket.socket(socket.AF_UNIX)
        try:
            connection.connect(self._address)
        except OSError:
            connection.close()
            raise self._death() from None
        return connection

    def send(self, connection: socket.socket, header: object, blobs: Sequence[bytes]) -> None:
        parts = [json.dumps(header).encode(), *blobs]
        try:
            connection.sendall(
                b"".join([_NUMBER.pack(len(parts)), *(_NUMBER.pack(len(each)) + each for each in parts)])
            )
        except OSError:
            raise self._death() from None

    def receive(self, replies: IO[bytes]) -> tuple[dict[str, Any], list[bytes]]:
        def take(length: int) -> bytes:
            with suppress(OSError):
                if len(content := replies.read(length)) == length:
                    return content
            raise self._death()

        def number() -> int:
            return int(_NUMBER.unpack(take(_NUMBER.size))[0])

        header, *blobs = (take(number()) for _ in range(number()))
        return json.loads(header), blobs

    def _death(self) -> EngineError:
        """The next request starts another process."""
        self._stop()
        return EngineError(
            f"The row engine has stopped, with the status {self.process.wait()}. If its log above gives no cause, "
            "it may have run out of memory: choose a larger machineType."
        )


def _stop(process: subprocess.Popen[bytes], folder: str, owner: int) -> None:
    # A transform may fork, and its children must leave their parent's engine alone.
    if os.getpid() != owner:
        return
    process.kill()
    for pipe in filter(None, (process.stdin, process.stdout)):
        with suppress(OSError):
            pipe.close()
    process.wait()
    shutil.rmtree(folder, ignore_errors=True)


_starting = threading.Lock()
# The engine of the latest run. A worker has only one run; that of an earlier run lasts as long as its open requests.
_latest: dict[int, _Engine] = {}


def _engine_of(run: Run) -> _Engine:
    """All the threads of a worker share one engine, and so one copy of each dimension's ids."""
    with _starting:
        engine = _latest.get(run.load)
        if engine is None or engine.process.poll() is not None:
            _latest.clear()
            engine = _latest[run.load] = _Engine(run)
        return engine
