"""A DAG reaches MySQL through Cloud SQL's connector, which cannot run here. A stand-in dials the local MySQL."""

import os
import sys
from contextlib import nullcontext
from types import SimpleNamespace

import pymysql
import pytest

from factory import mysql
from warehouse import Warehouse


def test_the_driver_starts_no_tls_inside_the_connectors(warehouse: Warehouse, monkeypatch: pytest.MonkeyPatch) -> None:
    host, port = os.environ["STARFORM_MYSQL_ENDPOINT"].split(":")
    made: list[dict[str, str]] = []

    def local_connector(**settings: str) -> object:
        made.append(settings)
        return nullcontext(
            SimpleNamespace(connect=lambda *_, **options: pymysql.connect(host=host, port=int(port), **options))
        )

    def cipher() -> str:
        [status] = mysql.run_statements(warehouse.manifest("car")["mysql"], ["SHOW SESSION STATUS LIKE 'Ssl_cipher'"])
        return status["Value"]

    assert cipher() != ""
    monkeypatch.setitem(sys.modules, "google.cloud.sql.connector", SimpleNamespace(Connector=local_connector))
    monkeypatch.delenv("STARFORM_MYSQL_ENDPOINT")
    assert cipher() == ""
    assert made == [{"ip_type": "PUBLIC", "refresh_strategy": "lazy"}]
