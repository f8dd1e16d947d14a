"""`npm test` runs these through test/e2e/pipelines/python.test.ts, which starts the servers and makes the tables."""

import json
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pytest

from starform_local.redirect import redirect
from warehouse import Warehouse

_elsewhere: list[str] = []


def _stay_on_loopback(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "socket.getaddrinfo":
        host = arguments[0]
    elif event == "socket.connect" and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    else:
        return
    if host != "127.0.0.1":
        # Noted too, because Beam swallows some errors.
        _elsewhere.append(host)
        raise ConnectionRefusedError(f"The tests may not reach {host}")


sys.addaudithook(_stay_on_loopback)
redirect()


@pytest.fixture(scope="session", autouse=True)
def refused_to_node(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """Keeps the row engine on 127.0.0.1 too. Gives the file that lists the hosts which it was refused."""
    refused = tmp_path_factory.mktemp("loopback") / "refused"
    refused.touch()
    guard = json.dumps(str(Path(__file__).parents[1] / "support/loopback.cjs"), ensure_ascii=False)
    os.environ["NODE_OPTIONS"] = f"{os.environ.get('NODE_OPTIONS', '')} --require={guard}"
    os.environ["STARFORM_TEST_REFUSED"] = str(refused)
    return refused


@pytest.fixture(autouse=True)
def _reaches_only_the_local_servers(refused_to_node: Path) -> Iterator[None]:
    yield
    hosts = [*_elsewhere, *refused_to_node.read_text().split()]
    _elsewhere.clear()
    refused_to_node.write_text("")
    assert hosts == []


@pytest.fixture(scope="session")
def prepared() -> Path:
    """The folder of what the TypeScript has written for these tests."""
    return Path(os.environ["STARFORM_TEST_PREPARED"])


@pytest.fixture(scope="session")
def warehouse(prepared: Path) -> Warehouse:
    return Warehouse(prepared.name)


@pytest.fixture
def star(monkeypatch: pytest.MonkeyPatch) -> Warehouse:
    """The tables of star.yaml."""
    monkeypatch.setenv("STARFORM_MYSQL_PASSWORD", os.environ["STARFORM_TEST_STAR_PASSWORD"])
    return Warehouse(Path(os.environ["STARFORM_TEST_STAR"]).name, "customer")
