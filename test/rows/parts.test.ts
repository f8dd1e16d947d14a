import assert from "node:assert/strict";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import type { ReadOptions } from "../../model/types.ts";
import { inParts, whole } from "./in-parts.ts";
import { FIELDS } from "./outcome.ts";

const SHAPE = { fields: FIELDS, columns: FIELDS };

const LINES = [
  '{"code":"é😀","unit_count":1}',
  '{"Sold On":"01/02/2024","extra":"text"}',
  '{"sold_on":"31/01/2024"}',
  '{"sold_on":"01/31/2024"}',
  '{"sold_on":"31.01.2024"}',
  '{"price":"1,5"}',
  '{"price":"1.5"}',
  '{"price":"1.250"}',
  '{"price":"1,250"}',
  '{"price":"1,234.50"}',
  '{"price":12.50,"other":1}',
  '{"note":"own","another":1}',
  '\uFEFF{"name":"joined"}',
  '{"code": ',
  "[1]",
  "",
];

describe("a file of NDJSON in parts", () => {
  let folder: string;
  before(() => {
    folder = mkdtempSync(join(tmpdir(), "starform-parts-"));
    mkdirSync(join(folder, "note=of its folder"));
  });
  after(() => rmSync(folder, { recursive: true }));

  function written(content: string | Buffer): string {
    const path = join(folder, "note=of its folder", "file");
    writeFileSync(path, content);
    return path;
  }

  it("gives the rows, lines, guesses, notices and refusal that it gives whole", () => {
    const line = fc.tuple(fc.constantFrom(...LINES), fc.constantFrom("\n", "\n", "\r\n", "\r"));
    const options = fc.constantFrom<ReadOptions>({}, { ignoreUnknown: true }, { decimal: "point", dateOrder: "mdy" });
    const [partBytes, cut] = [fc.integer({ min: 5, max: 30 }), fc.nat(1)];
    return fc.assert(
      fc.asyncProperty(fc.array(line, { maxLength: 9 }), options, partBytes, cut, async (lines, read, bytes, end) => {
        const text = `\uFEFF{"name":"${"x".repeat(60)}"}\n${lines.flat().join("")}`;
        const path = written(text.slice(0, text.length - end));
        assert.deepEqual(await inParts(path, SHAPE, read, bytes), await whole(path, SHAPE, read));
      }),
      { seed: Number(process.env.STARFORM_TEST_SEED ?? 5), numRuns: Number(process.env.STARFORM_TEST_RUNS ?? 150) },
    );
  });

  it("lets its last line settle the order of its dates, past a line that is longer than several parts", async () => {
    const lines = ['{"sold_on":"01/02/2024"}', `{"name":"${"é".repeat(400_000)}"}`, "", '{"sold_on":"31/01/2024"}'];
    const path = written(lines.join("\r\n"));
    const expected = await whole(path, SHAPE, {});
    assert.deepEqual(await inParts(path, SHAPE, {}, 100_000), expected);
    assert.equal((expected.records[0]?.converted as { sold_on: string }).sold_on, "2024-02-01");
    assert.match(expected.notices[0]!, /day first, as "31\/01\/2024" on line 4 shows/);
  });

  it("is left to one reader if it is small, or could be misread from the middle", async () => {
    const rows = '{"name":"Zoe"}\n'.repeat(20);
    assert.notEqual(await inParts(written(rows), SHAPE, {}, 20), "whole");
    assert.equal(await inParts(written(rows), SHAPE, {}, rows.length / 2 + 1), "whole");
    for (const read of [{ format: "csv" }, { encoding: "windows-1250" }, { header: false }] as const)
      assert.equal(await inParts(written(rows), SHAPE, read, 20), "whole");
    for (const content of [
      Buffer.from(`${rows}{"name":"Zoë"}\n`, "latin1"),
      Buffer.from(`\uFEFF${rows}`, "utf16le"),
      gzipSync(rows),
      `[${rows}]`,
      `{\n"name":"indented"}\n${rows}`,
      `{"_starform_rejected":{},"name":"a"}\n${rows}`,
      `name\n${rows}`,
    ])
      assert.equal(await inParts(written(content), SHAPE, {}, 20), "whole");
  });
});
