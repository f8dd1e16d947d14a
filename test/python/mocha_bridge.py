"""A plugin with which Mocha runs these tests one by one, in one process. test/support/pytest.ts is the other end.

Both ends write lines of JSON to the socket on descriptor 3. This one says what it has collected, and then answers each
test's id with the test's outcome.
"""

import json
import socket

import pytest

_CHANNEL = socket.socket(fileno=3)
_CHANNEL.set_inheritable(False)
_errors: dict[str, str] = {}
_reports: list[pytest.TestReport] = []


def pytest_collectreport(report: pytest.CollectReport) -> None:
    if report.failed:
        _errors[report.nodeid] = report.longreprtext


def pytest_runtest_logreport(report: pytest.TestReport) -> None:
    _reports.append(report)


@pytest.hookimpl(tryfirst=True)
def pytest_runtestloop(session: pytest.Session) -> bool:
    _send({"tests": [item.nodeid for item in session.items], "errors": _errors})
    positions = {item.nodeid: position for position, item in enumerate(session.items)}
    for line in _CHANNEL.makefile("rb"):
        item, following = [*session.items[positions[json.loads(line)] :][:2], None][:2]
        # Fixtures were kept for the test that follows the last one, which Mocha may have left out.
        session._setupstate.teardown_exact(item)
        _reports.clear()
        item.ihook.pytest_runtest_protocol(item=item, nextitem=following)
        _send(_outcome())
    return True


def pytest_sessionfinish(session: pytest.Session) -> None:
    # Mocha has those failures already. Any other status then means that pytest itself has failed.
    if session.exitstatus in (pytest.ExitCode.TESTS_FAILED, pytest.ExitCode.NO_TESTS_COLLECTED):
        session.exitstatus = pytest.ExitCode.OK


def _outcome() -> dict[str, object]:
    """Of one test's setup, call and teardown."""
    failures = [report.longreprtext for report in _reports if report.failed]
    if not failures:
        return {"isSkipped": any(report.skipped for report in _reports)}
    printed = [f"--- {title}\n{text}" for title, text in _reports[-1].sections]
    return {"failure": "\n".join([*failures, *printed])}


def _send(message: object) -> None:
    _CHANNEL.sendall(json.dumps(message).encode() + b"\n")
