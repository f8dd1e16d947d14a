"""Beam's part in reading files. test/e2e/engine/files.test.ts has the rules by which they are found and split."""

from typing import Any

import pytest

from starform_pipelines import engine
from warehouse import Warehouse


def test_large_files_are_read_in_parts_beside_whole_ones(warehouse: Warehouse, monkeypatch: pytest.MonkeyPatch) -> None:
    items, asked = engine.items, list[str]()

    def with_small_parts(run: Any, name: str, /, **args: Any) -> Any:
        asked.append(name)
        return items(run, name, **args, partBytes=200)

    monkeypatch.setattr(engine, "items", with_small_parts)
    rows = [{"id": 7000 + number, "day": "01/02/2024"} for number in range(20)]
    # Only the last line settles the order of the dates, and it replaces the first.
    warehouse.put("parts/a.json", *rows, {"id": 7000, "day": "31/01/2024"})
    warehouse.put("parts/deep/er/b.ndjson", {"id": 7020, "day": "2024-03-01"})
    warehouse.put("parts/deep/c.txt", "no row")
    # This one is surveyed, and then read whole.
    latin = "".join(f'{{"id": {7021 + number}, "order": "Zoë", "day": "2024-04-01"}}\n' for number in range(10))
    (warehouse.folder / "parts/d.json").write_text(latin, encoding="windows-1252")

    assert warehouse.run("thing", "2024-05-05", files="parts/**/*.{json,ndjson}") == {"read": 32, "accepted": 32}
    assert asked.count("settleParts") == 2
    days = warehouse.both("COUNT(*)", "thing", "WHERE id BETWEEN 7000 AND 7099 GROUP BY day ORDER BY day")
    assert days == [(1,), (19,), (1,), (10,)]
    notices = "\n".join(warehouse.notices("thing", "2024-05-05"))
    assert notices.count('a.json: Its dates have the day first, as "31/01/2024" on line 21 shows') == 1
    assert notices.count("d.json: It is not UTF-8") == 1
