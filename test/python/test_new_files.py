"""A table with no key takes each file once. Each test has its own folder, and its own user in `payment`.

These are whole runs. test/e2e/engine/new-files.test.ts has the rules by which a run chooses its files.
"""

from typing import Any

import pytest

from starform_local.__main__ import run_template
from starform_pipelines import engine
from starform_pipelines.errors import InputError
from warehouse import Warehouse


class Folder:
    def __init__(self, warehouse: Warehouse, name: str) -> None:
        self.warehouse = warehouse
        self.name = name
        self.url = f"gs://{warehouse.bucket}/{name}"

    def put(self, file: str, *amounts: int) -> None:
        rows = ({"user": self.name, "amount": amount, "timestamp": "2022-06-01T10:00:00Z"} for amount in amounts)
        self.warehouse.put(f"{self.name}/{file}", *rows)

    def run(self, date: str, pattern: str = "*") -> list[int]:
        """Gives the amounts that the table then has."""
        self.warehouse.run("payment", date, files=f"{self.name}/{pattern}")
        rows = self.warehouse.bigquery(f"SELECT amount FROM facts.payment WHERE user = '{self.name}' ORDER BY 1")
        return [amount for (amount,) in rows]


@pytest.fixture
def folder(warehouse: Warehouse, request: Any) -> Folder:
    return Folder(warehouse, request.node.name)


def test_files_that_stay_are_loaded_once(folder: Folder) -> None:
    folder.put("a", 10)
    assert folder.run("2022-06-01") == [10]
    folder.put("b", 10)
    assert folder.run("2022-06-02") == [10, 10]
    assert folder.warehouse.notices("payment", "2022-06-02") == ["Skipped 1 file that payment has already loaded."]


def test_of_two_runs_that_overlap_only_one_loads_a_file(folder: Folder, monkeypatch: pytest.MonkeyPatch) -> None:
    items = engine.items

    def let_another_run_finish_first(run: Any, name: str, /, **args: Any) -> Any:
        if name == "check":
            monkeypatch.undo()
            run_template(folder.warehouse.arguments("payment", date="2022-06-02", files=f"{folder.name}/*"))
        return items(run, name, **args)

    folder.put("a", 10)
    monkeypatch.setattr(engine, "items", let_another_run_finish_first)
    with pytest.raises(InputError, match="another run has meanwhile loaded some of these files"):
        folder.run("2022-06-01")
    assert folder.run("2022-06-01") == [10]


def test_a_day_of_release_2_gets_the_files_that_it_skipped(folder: Folder, monkeypatch: pytest.MonkeyPatch) -> None:
    """Release 2's manifest has no `loadedFiles`, and its runs record only their day and pattern."""
    manifest = folder.warehouse.manifest("payment")
    del manifest["pipeline"]["loadedFiles"]
    folder.put("top.json", 1)
    folder.put("sub/deep.json", 2)
    with monkeypatch.context() as patch:
        patch.setattr("starform_pipelines.run.read_manifest", lambda _: manifest)
        assert folder.run("2022-06-01", "**/*.json") == [2]
    assert folder.run("2022-06-01", "**/*.json") == [1, 2]
    assert folder.run("2022-06-01", "**/*.json") == [1, 2]
