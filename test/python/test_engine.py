"""The row engine's process: how long it lives, and what its death costs."""

import os
import signal
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import pytest
from apache_beam.runners.direct.evaluation_context import EvaluationContext

from starform_pipelines import Run, engine
from starform_pipelines.errors import EngineError
from starform_pipelines.templates import build
from starform_pipelines.work import work_of_rows
from warehouse import Warehouse, check

# The requests that build the graph are made by the launcher, which has no bundles to retry.
OF_THE_LAUNCHER = {"checkDeployed", "listLookups"}


def is_running(pid: int) -> bool:
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True, check=False).stdout
    return state.strip()[:1] not in ("", "Z")


@pytest.fixture
def kills(monkeypatch: pytest.MonkeyPatch) -> dict[str, int]:
    """Kills the engine once for each kind of request, and gives the process of each.

    The kill comes when the work is done and its reply is lost, which is when a retry could repeat it. A check is killed
    after it has handed over its first rows.
    """
    killed: dict[str, int] = {}
    send, receive = engine._Engine.send, engine._Engine.receive
    names: dict[int, str] = {}
    items: Counter[str] = Counter()

    def note_and_send(self: Any, connection: Any, header: Any, blobs: Any) -> None:
        if isinstance(header, dict) and "name" in header:
            names[connection.fileno()] = header["name"]
        send(self, connection, header, blobs)

    def receive_or_kill(self: Any, replies: Any) -> Any:
        frame, blobs = receive(self, replies)
        name = names[replies.fileno()]
        items[name] += "item" in frame
        is_due = "result" in frame or (name == "check" and items[name] == 2)
        if name in OF_THE_LAUNCHER or name in killed or not is_due:
            return frame, blobs
        killed[name] = self.process.pid
        os.kill(self.process.pid, signal.SIGKILL)
        replies.read()
        return receive(self, replies)

    monkeypatch.setattr(engine._Engine, "send", note_and_send)
    monkeypatch.setattr(engine._Engine, "receive", receive_or_kill)
    return killed


@pytest.fixture(autouse=True)
def _side_inputs_of_any_output(monkeypatch: pytest.MonkeyPatch) -> None:
    """The runner below makes side inputs only of a step's first output, and leaves the others empty."""

    def update(context: Any, bundles: Any, _result: Any) -> None:
        for bundle in bundles:
            for view in context._pcollection_to_views.get(bundle.pcollection, ()):
                context._side_inputs_container.add_values(view, bundle.get_elements_iterable(make_copy=True))

    monkeypatch.setattr(EvaluationContext, "_update_side_inputs_container", update)


def run_with_retries(warehouse: Warehouse, table: str, **parameters: str) -> None:
    """Of Beam's local runners, only this one tries a failed bundle again."""
    flags = ["--runner=BundleBasedDirectRunner", "--temp_location=gs://starform-local/temp"]
    build(Run.from_arguments([*warehouse.arguments(table, **parameters), *flags])).run().wait_until_finish()
    warehouse.merge(table)


def test_after_kills_a_table_with_no_key_has_each_row_once(warehouse: Warehouse, kills: dict[str, int]) -> None:
    rows = ({"user": "killed", "amount": amount, "timestamp": "2022-02-02T00:00:00Z"} for amount in range(1, 5001))
    warehouse.put("payments/2022-02-02/a.ndjson", *rows)
    run_with_retries(warehouse, "payment", date="2022-02-02")
    total = "SELECT COUNT(*), SUM(amount) FROM facts.payment WHERE user = 'killed'"
    assert warehouse.bigquery(total) == [(5000, 12_502_500)]
    assert {"check", "commit"} <= kills.keys()
    assert not any(map(is_running, kills.values()))


def test_after_kills_both_stores_have_each_row_and_member_once(star: Warehouse, kills: dict[str, int]) -> None:
    star.put("killed/a", *({"badge_id": f"killed {number}", "owner": "survivor"} for number in range(3)))
    run_with_retries(star, "badge", date="2024-01-01", files="killed/*")
    assert star.both("COUNT(*), COUNT(DISTINCT badge_id)", "badge") == [(3, 3)]
    assert star.both("COUNT(*)", "customer", "WHERE customer_id = 'survivor'") == [(1,)]
    assert star.mysql("SELECT COUNT(*) FROM badge_staging WHERE _starform_load > 0") == [(0,)]
    assert {"check", "commit"} <= kills.keys()


def test_a_death_fails_the_request_and_the_next_gets_a_new_engine(warehouse: Warehouse, kills: dict[str, int]) -> None:
    run, work = warehouse.own_run("payment", date="2024-01-01"), work_of_rows([{"amount": 1}])
    with pytest.raises(EngineError, match="The row engine has stopped, with the status -9"):
        check(run, work)
    assert [row["amount"] for row in check(run, work)[0]] == ["1"]
    assert not is_running(kills["check"])


def test_threads_share_one_engine_and_another_run_ends_it(warehouse: Warehouse) -> None:
    run = warehouse.own_run("payment", date="2024-01-01")

    def amount_and_process(amount: int) -> tuple[str, int]:
        [row], _ = check(run, work_of_rows([{"amount": amount}]))
        return row["amount"], engine._engine_of(run).process.pid

    with ThreadPoolExecutor(8) as pool:
        amounts, pids = zip(*pool.map(amount_and_process, range(40)), strict=True)
    assert amounts == tuple(map(str, range(40)))
    [pid] = set(pids)
    assert is_running(pid)
    check(warehouse.own_run("payment", date="2024-01-02"), work_of_rows([{}]))
    assert not is_running(pid)


@pytest.mark.parametrize("is_signalled_too", [False, True])
def test_a_killed_python_leaves_no_engine_and_no_socket(warehouse: Warehouse, is_signalled_too: bool) -> None:
    program = """if True:
        import sys
        from starform_pipelines import Run, engine
        started = engine._engine_of(Run.from_arguments())
        print(started.process.pid, started._address, flush=True)
        sys.stdin.read()
    """
    arguments = [f"--manifest={warehouse.folder}/manifests/payment.json", "--date=2024-01-01"]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", program, *arguments], env=environment, **pipes) as python:
        assert python.stdout is not None
        pid, address = python.stdout.readline().split()
        assert is_running(int(pid))
        assert Path(address).parent.stat().st_mode & 0o777 == 0o700
        if is_signalled_too:
            os.kill(int(pid), signal.SIGTERM)
        python.kill()
    while is_running(int(pid)):
        time.sleep(0.05)
    assert not Path(address).parent.exists()
