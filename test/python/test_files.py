"""Beam's part in reading files. test/e2e/engine/files.test.ts has the rules by which they are found and split."""

import zipfile
from pathlib import Path
from typing import Any

import fastavro
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from starform_pipelines import engine
from warehouse import Warehouse, check


def test_large_files_are_read_in_parts_beside_whole_ones(warehouse: Warehouse, monkeypatch: pytest.MonkeyPatch) -> None:
    items, asked = engine.items, list[str]()

    def with_small_parts(run: Any, name: str, /, **args: Any) -> Any:
        asked.append(name)
        return items(run, name, **args, partBytes=200)

    monkeypatch.setattr(engine, "items", with_small_parts)
    rows = [{"id": 700 + number, "day": "01/02/2024"} for number in range(20)]
    # Only the last line settles the order of the dates, and it replaces the first.
    warehouse.put("parts/a.json", *rows, {"id": 700, "day": "31/01/2024"})
    warehouse.put("parts/deep/er/b.ndjson", {"id": 720, "day": "2024-03-01"})
    warehouse.put("parts/deep/c.txt", "no row")
    # This one is surveyed, and then read whole.
    latin = "".join(f'{{"id": {721 + number}, "order": "Zoë", "day": "2024-04-01"}}\n' for number in range(10))
    (warehouse.folder / "parts/d.json").write_text(latin, encoding="windows-1252")

    assert warehouse.run("thing", "2024-05-05", files="parts/**/*.{json,ndjson}") == {"read": 32, "accepted": 32}
    assert asked.count("settleParts") == 2
    days = warehouse.both("COUNT(*)", "thing", "WHERE id BETWEEN 700 AND 799 GROUP BY day ORDER BY day")
    assert days == [(1,), (19,), (1,), (10,)]
    notices = "\n".join(warehouse.notices("thing", "2024-05-05"))
    assert notices.count('a.json: Its dates have the day first, as "31/01/2024" on line 21 shows') == 1
    assert notices.count("d.json: It is not UTF-8") == 1


def test_the_image_has_the_libraries_that_few_files_need(warehouse: Warehouse, tmp_path: Path) -> None:
    """They are loaded on first use, so no other test would miss one that the bundle lacks."""
    folder = tmp_path / "a {b,c} [d]"
    folder.mkdir()
    schema = {"type": "record", "name": "Row", "fields": [{"name": "id", "type": "long"}]}
    for codec in ("bzip2", "xz"):
        with (folder / codec).open("wb") as file:
            fastavro.writer(file, schema, [{"id": 7}], codec=codec)
    pq.write_table(pa.table({"id": [7]}), folder / "lz4", compression="lz4")
    with zipfile.ZipFile(folder / "workbook", "w") as book:
        relation = '<Relationships><Relationship Id="a" Type="x/{}" Target="{}"/></Relationships>'
        book.writestr("_rels/.rels", relation.format("officeDocument", "xl/workbook.xml"))
        book.writestr("xl/_rels/workbook.xml.rels", relation.format("worksheet", "sheet.xml"))
        book.writestr("xl/workbook.xml", '<workbook><sheets><sheet name="A" r:id="a"/></sheets></workbook>')
        rows = '<row><c t="inlineStr"><is><t>id</t></is></c></row><row><c><v>7</v></c></row>'
        book.writestr("xl/sheet.xml", f"<worksheet><sheetData>{rows}</sheetData></worksheet>")

    run = warehouse.own_run("thing", date="2024-01-01")
    # This is how `starform run` escapes the name of a project's folder.
    planned = engine.items(run, "planLoad", pattern=f"{tmp_path}/a [{{]b,c}} [[]d]/*")
    works = [item.value for item in planned if not isinstance(item, str)]
    assert [int(row["id"]) for work in works for row in check(run, work)[0]] == [7] * 4
