import assert from "node:assert/strict";
import fc from "fast-check";
import { EscapedCells } from "../../rows/formats/escaped-cells.ts";
import { FILE_CASES } from "./file-cases.ts";
import { outcomeOf } from "./outcome.ts";
import { MESSY_FILES, tablesIn, WRITERS } from "./random-files.ts";

const RUNS = {
  seed: Number(process.env.STARFORM_TEST_SEED ?? 13),
  numRuns: Number(process.env.STARFORM_TEST_RUNS ?? 60),
};

describe("whole files", () => {
  for (const [name, { rows = [], bad = /^$/, notice, refusal = /^$/, ...sample }] of Object.entries(FILE_CASES)) {
    it(name, async () => {
      const outcome = await outcomeOf(sample);
      assert.match(outcome.refusal ?? "", refusal);
      assert.match(outcome.bad.join("\n"), bad);
      assert.deepEqual(outcome.rows, rows);
      if (notice) assert.match(outcome.notices.join("\n"), notice);
      else
        assert.deepEqual(
          outcome.notices.filter((text) => !text.startsWith("Left NULL")),
          [],
        );
    });
  }

  for (const [name, writer] of Object.entries(WRITERS)) {
    it(`reads back random tables in ${name}`, () =>
      fc.assert(
        fc.asyncProperty(tablesIn(writer), async (file) => {
          const { rows, bad, refusal } = await outcomeOf(file);
          assert.deepEqual({ rows, bad, refusal }, { rows: file.rows, bad: [], refusal: undefined });
        }),
        RUNS,
      ));
  }

  it("gives at most one row for each line of a random mess, or refuses it", () =>
    fc.assert(
      fc.asyncProperty(MESSY_FILES, async (file) => {
        const { rows } = await outcomeOf(file);
        assert.ok(rows.length < (file.content as string).split("\n").length);
      }),
      RUNS,
    ));

  for (const dialect of ["mysql", "postgres", "cloud-sql"] as const) {
    it(`cuts ${dialect} alike wherever a piece ends`, () => {
      const writer = WRITERS[dialect]!;
      const cutter = () => new EscapedCells({ dialect, delimiter: writer.delimiter, endsInCrLf: false, width: 4 });
      fc.assert(
        fc.property(tablesIn(writer), ({ content }) => {
          const slow = cutter();
          const lines = [
            ...[...(content as string)].flatMap((piece) => slow.read(piece, false)),
            ...slow.read("", true),
          ];
          assert.deepEqual(lines, cutter().read(content as string, true));
        }),
        RUNS,
      );
    });
  }
});
