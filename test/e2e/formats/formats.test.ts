import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { asFlag } from "../../../cli/read-options.ts";
import { readRecords } from "../../../engine/read.ts";
import { InputError } from "../../../model/errors.ts";
import { findTable } from "../../../model/tables.ts";
import type { Field, Row } from "../../../model/types.ts";
import { describeRejected } from "../../../rows/bad-rows.ts";
import { type CheckOptions, InputChecker } from "../../../rows/checker.ts";
import { OpenFile } from "../../../rows/files/bytes.ts";
import { fileInput } from "../../../rows/files/input.ts";
import { openAvro } from "../../../rows/formats/avro/index.ts";
import { openParquet } from "../../../rows/formats/parquet/index.ts";
import { BadRow } from "../../../rows/values/index.ts";
import { parseModel } from "../../../schema/load.ts";
import { locateFiles } from "../../../stores/storage/locate.ts";
import { manifestOfSchema, recordedCall, runOf } from "../../engine/support.ts";
import { inParts, whole } from "../../rows/in-parts.ts";
import { ensureWriters } from "./support.ts";

const { fields: FIELDS } = findTable(
  parseModel(
    `
facts:
  - name: thing
    schema:
      - { name: long, type: INTEGER }
      - { name: small, type: NUMERIC }
      - { name: medium, type: NUMERIC }
      - { name: large, type: BIGNUMERIC }
      - { name: ratio, type: FLOAT }
      - { name: flag, type: BOOLEAN }
      - { name: name, type: STRING }
      - { name: blob, type: BYTES }
      - { name: uuid, type: STRING }
      - { name: day, type: DATE }
      - { name: clock, type: TIME }
      - { name: at, type: TIMESTAMP }
      - { name: local, type: DATETIME }
      - { name: tags, type: STRING, mode: REPEATED }
      - name: lines
        type: RECORD
        mode: REPEATED
        fields: &line [{ name: sku, type: STRING }, { name: sizes, type: INTEGER, mode: REPEATED }]
      - { name: first, type: RECORD, fields: *line }
      - { name: pairs, type: RECORD, mode: REPEATED, fields: [{ name: key, type: STRING }, { name: value, type: DATE }] }
      - { name: extra, type: JSON }
`,
    { onWarning: () => undefined },
  ),
  "thing",
);

const UUID = "00112233-4455-6677-8899-aabbccddeeff";
const MOMENTS = ["1969-12-31T23:59:59.999999Z", "9999-12-31T23:59:59.000001Z"];

/** As write_files.py writes them, without what is NULL or an empty list. */
const EVERY_TYPE = [
  {
    long: "9223372036854775807",
    small: "-0.05",
    medium: "999999999999999.999",
    large: "-123456789012345678901234567890.123456789012345678901234567891",
    ratio: 0.1,
    flag: true,
    name: "\uFEFFZoë😀",
    blob: "AP8=",
    uuid: UUID,
    day: "0001-01-01",
    clock: "23:59:59.999999",
    at: MOMENTS[0],
    local: "2024-03-01T00:00:00.123000",
    tags: ["a", "b"],
    lines: [
      { sku: "x", sizes: ["1", "9007199254740993"] },
      { sku: "y", sizes: [] },
    ],
    first: { sku: "x", sizes: ["1"] },
    pairs: [
      { key: "2", value: "1970-01-01" },
      { key: "1", value: "1970-01-02" },
    ],
    extra: '{"a":[1,null],"b":[]}',
  },
  {
    long: "-9223372036854775808",
    small: "1234567.8",
    medium: "-1.25",
    large: "0.000000000000000000000000000001",
    ratio: -1e300,
    flag: false,
    name: "",
    blob: "",
    uuid: UUID,
    day: "9999-12-31",
    clock: "00:00:00",
    at: MOMENTS[1],
    local: "1970-01-01T00:00:00",
    first: { sku: "", sizes: [] },
    extra: "{}",
  },
  {},
];

const filled = (row: object) =>
  Object.fromEntries(Object.entries(row).filter(([, value]) => value !== null && JSON.stringify(value) !== "[]"));

describe("binary files, as other programs write them", () => {
  let folder: string;
  const named = (pattern: RegExp) => readdirSync(folder).filter((name) => pattern.test(name));

  before(async () => {
    folder = mkdtempSync(join(tmpdir(), "starform-formats-"));
    execFileSync((await ensureWriters()).python, [join(import.meta.dirname, "write_files.py"), folder]);
  });
  after(() => rmSync(folder, { recursive: true }));

  async function read(name: string, options: CheckOptions = {}) {
    const found = { rows: [] as Row[], bad: [] as string[], notices: [] as string[] };
    const short = (text: string) => text.replace(`${folder}/`, "");
    const checker = new InputChecker(
      { fields: FIELDS },
      {
        ...options,
        wording: asFlag,
        onNotice: (text) => found.notices.push(short(text)),
        onBadRow: (row) => found.bad.push(...describeRejected(row).map(short)),
      },
    );
    for (const input of (await locateFiles([join(folder, name)])).map((file) => fileInput(file))) {
      for await (const batch of checker.converted(input)) {
        for (const { record, result } of batch) {
          if (result instanceof BadRow) checker.reject(input, record, result);
          else found.rows.push(filled(result));
        }
      }
    }
    return found;
  }

  const refusal = (name: string, message: RegExp, options?: CheckOptions) =>
    assert.rejects(read(name, options), (error: Error) => {
      assert.ok(error instanceof InputError, error.stack);
      assert.ok(error.message.startsWith(`${join(folder, name)}: `), error.message);
      assert.match(error.message, message);
      return true;
    });

  const written = (name: string, bytes: Uint8Array | string) => (writeFileSync(join(folder, name), bytes), name);

  describe("Parquet and Avro", () => {
    it("keep every digit, microsecond and nested value, in each codec and encoding", async () => {
      const names = named(/^types-/);
      assert.equal(names.length, 16);
      for (const name of names) assert.deepEqual(await read(name), { rows: EVERY_TYPE, bad: [], notices: [] }, name);
    });

    it("are known by their bytes, whatever their names, and inside gzip", async () => {
      for (const name of ["types-none.parquet", "types-null.avro"]) {
        const packed = written("packed.csv", gzipSync(readFileSync(join(folder, name))));
        assert.deepEqual((await read(packed, { decimal: "comma" })).rows, EVERY_TYPE);
      }
    });

    it("refuse a nanosecond instead of cutting it, and a day past the calendar", async () => {
      for (const name of ["nanos.parquet", "nanos-int96.parquet", "nanos.avro"]) {
        const { rows, bad } = await read(name);
        assert.deepEqual(rows, [{ at: "2024-03-01T00:00:00.123456Z" }]);
        assert.match(bad.join(), /line 2, column "at": "2024-03-01T00:00:00.123456789Z?" is finer than a microsecond/);
      }
      assert.match((await read("far-day.parquet")).bad.join(), /line 2, column "day": "\+010183-09-21"/);
    });

    it("read INT96 in any year, and unsigned integers", async () => {
      assert.deepEqual((await read("far-int96.parquet")).rows, [{ at: MOMENTS[0] }, { at: MOMENTS[1] }]);
      assert.deepEqual((await read("unsigned.parquet")).rows, [{ long: "4294967295", large: "18446744073709551615" }]);
    });

    it("take a type of JDBC's beside Avro's own", async () => {
      assert.deepEqual((await read("jdbc.avro")).rows, [{ name: "a" }]);
    });

    it("keep rows together across pages, row groups and blocks", async () => {
      const rows = Array.from({ length: 3000 }, (_, n) =>
        filled({ long: String(n), tags: Array.from({ length: n % 7 }, (_, k) => `t${k}`) }),
      );
      for (const name of ["many.parquet", "many.avro"]) assert.deepEqual((await read(name)).rows, rows);
    });

    it("find each value in a large dictionary", async () => {
      const rows = Array.from({ length: 6000 }, (_, n) => ({ long: String(n), name: `n${n}` }));
      assert.deepEqual((await read("distinct.parquet")).rows, rows);
    });

    it("match their columns as a header's, and may have no rows", async () => {
      await refusal("camel.parquet", /"unwanted": there is no such column.*--ignore-unknown/);
      assert.deepEqual((await read("camel.parquet", { ignoreUnknown: true })).rows, [{ long: "1", name: "a" }]);
      assert.deepEqual((await read("empty.parquet")).notices, ["empty.parquet: It has no rows."]);
    });

    it("declare their columns' types with no table at hand", async () => {
      const typeOf = ({ name, type, mode, fields }: Field): string =>
        `${name} ${type}${fields ? `(${fields.map(typeOf).join()})` : ""}${mode === "REPEATED" ? "[]" : ""}`;
      for (const [name, open] of [
        ["types-none.parquet", openParquet],
        ["types-null.avro", openAvro],
      ] as const) {
        const file = OpenFile.at(join(folder, name));
        const { columns } = open(file);
        await file.close();
        assert.deepEqual(columns.map(typeOf), [
          ...FIELDS.slice(0, -1).map(typeOf),
          "extra RECORD(key STRING,value INTEGER[])[]",
        ]);
        assert.deepEqual(columns[1], { name: "small", type: "NUMERIC", mode: "NULLABLE", precision: 9, scale: 2 });
      }
    });

    it("take Hive's folders as columns, and pass over Spark's own files", async () => {
      const day = "2024-03-01";
      assert.deepEqual((await read("hive")).rows, [
        { long: "3", name: "Zoë", day },
        { long: "2", day },
        { long: "1", name: "a/b=c %", day },
      ]);
    });
  });

  describe("in a pipeline", () => {
    const schema = `facts: [{ name: sale, source: { files: "*" }, schema: [{ name: day, type: DATE }] }]`;

    /** The line that Python gets for each record. */
    async function forTransform(path: string): Promise<string[]> {
      const call = recordedCall();
      const work = { kind: "file", number: 0, file: { path } } as const;
      const run = runOf(manifestOfSchema(schema, "sale"));
      await readRecords({ ...run, pipeline: { ...run.pipeline, transform: "any:function" } }, { work }, call);
      return call.items.flatMap(({ blobs }) => String(blobs[0]).split("\n"));
    }

    it("give a transform the types that fastavro and pyarrow give, but Parquet's times as text", async () => {
      const paths = named(/^(types-(none|null)|lookalikes|unsigned)\./).map((name) => join(folder, name));
      const lines = await Promise.all(paths.map(async (path) => [path, await forTransform(path)]));
      const output = execFileSync((await ensureWriters()).python, [join(import.meta.dirname, "compare_types.py")], {
        input: JSON.stringify(Object.fromEntries(lines)),
      });
      const pairs = Object.entries(JSON.parse(String(output)) as Record<string, string[]>);
      assert.equal(pairs.length, 5);
      for (const [path, [given, expected]] of pairs) assert.equal(given, expected, path);
    });

    it("give a transform nanoseconds as text, and only those folders that are columns", async () => {
      assert.equal((await forTransform(join(folder, "nanos.avro")))[1], '{"at":"2024-03-01T00:00:00.123456789Z"}');
      const [file] = await locateFiles([join(folder, "hive")]);
      assert.deepEqual(await forTransform(file!.path), ['{"long":3,"day":"2024-03-01"}']);
    });

    it("give the same rows, lines and notices in parts as whole, or leave a damaged file to one reader", async () => {
      const shape = { fields: FIELDS, columns: FIELDS };
      const path = join(folder, "many.avro");
      const expected = await whole(path, shape, {});
      assert.equal(expected.records.length, 3000);
      for (const partBytes of [301, 5000]) assert.deepEqual(await inParts(path, shape, {}, partBytes), expected);
      const cut = join(folder, written("cut-parts.avro", readFileSync(path).subarray(0, -9)));
      assert.equal(await inParts(cut, shape, {}, 5000), "whole");
      assert.equal(await inParts(path, { fields: FIELDS.slice(0, 1) }, {}, 5000), "whole");
      assert.equal(await inParts(join(folder, "many.parquet"), shape, {}, 500), "whole");
    });
  });

  describe("a workbook", () => {
    it("gives what the sheet shows, in both epochs, past a title and without float noise", async () => {
      for (const name of ["1900.xlsx", "1904.xlsx"]) {
        const times = { day: "2024-02-29", clock: "08:30:00", local: "2024-03-01T23:59:59.123000" };
        assert.deepEqual(await read(name), {
          rows: [
            { long: "9007199254740993", name: "a\r\nb & _x0041_", small: "0.3", ...times, flag: true, ratio: 1 / 3 },
            { long: "2", name: "05021", small: "19.99" },
            { long: "3", name: "rich" },
          ],
          bad: [],
          notices: [`${name}: Skipped, as a title above the header: line 1.`],
        });
      }
    });

    it("needs its sheet named if several have rows", async () => {
      await refusal("two.xlsx", /Several sheets have rows: "Faults", "Merged". To choose one, pass --sheet/);
      await refusal("two.xlsx", /no sheet "Third". It has "Faults", "Merged"/, { sheet: "Third" });
      const { rows, notices } = await read("two.xlsx", { sheet: "merged" });
      assert.deepEqual(rows, [
        { long: "1", name: "North", small: "5" },
        { long: "2", name: "North", small: "6" },
      ]);
      assert.match(notices.join(), /merged cells is given to each of their rows: B2:B3/);
    });

    it("does not take the 0 that a library saves for a formula's result", async () => {
      const { rows, bad } = await read("uncalculated.xlsx");
      assert.deepEqual(rows, []);
      assert.match(bad.join(), /line 2: its "small" has a formula whose result was never saved/);
    });

    it("refuses the rows whose cells cannot be trusted", async () => {
      const { rows, bad } = await read("two.xlsx", { sheet: "Faults" });
      assert.deepEqual(rows, [{ long: "1", name: "North", small: "5" }]);
      const reasons = [
        /line 3: its "small" is one of the merged cells C2:C3/,
        /line 4: its "name" has the error #N\/A. Correct it, or pass --null '#N\/A'/,
        /line 5: its "small" has a formula whose result was never saved/,
        /line 6: its "long" has the number 1.23456789012345e\+18, of which a spreadsheet keeps only 15 digits/,
        /line 7: the cells B7:C7 are merged/,
      ];
      assert.equal(bad.length, reasons.length);
      reasons.forEach((reason, index) => assert.match(bad[index]!, reason));
      const withNulls = await read("two.xlsx", { sheet: "Faults", nulls: ["#N/A"] });
      assert.deepEqual(withNulls.rows[1], { long: "3", small: "1" });
    });

    it("is refused past its limit by the size that it states, and if that size is false", async () => {
      const bytes = readFileSync(join(folder, "1900.xlsx"));
      const size = bytes.lastIndexOf("xl/worksheets/sheet2.xml") - 22;
      bytes.writeUInt32LE(300 * 2 ** 20, size);
      await refusal(written("large.xlsx", bytes), /unzips to 301 MB, and the limit for a workbook is 256 MB/);
      bytes.writeUInt32LE(10, size);
      await refusal(written("large.xlsx", bytes), /damaged/);
    });
  });

  it("refuses a file that was cut short", async () => {
    for (const name of ["many.parquet", "many.avro", "types-null.avro", "1900.xlsx"]) {
      const bytes = readFileSync(join(folder, name));
      for (const length of [0, 3, 4, 30, bytes.length >> 1, bytes.length - 17, bytes.length - 1])
        await refusal(written(`cut-${name}`, bytes.subarray(0, length)), /damaged/);
    }
  });

  it("refuses damage that a checksum shows, and fails on no other damage but with a refusal", async () => {
    const guarded = ["many.parquet", "many.avro", "1900.xlsx"];
    for (const name of [...guarded, "types-encodings.parquet", "types-snappy.parquet", "types-null.avro"]) {
      const [bytes, sound] = [readFileSync(join(folder, name)), await read(name)];
      let refusals = 0;
      for (let part = 1; part < 40; part++) {
        const at = Math.floor((bytes.length * part) / 40);
        const copy = Buffer.from(bytes).fill(Buffer.from([0xfe, 0xff, 0xff, 0x7f]), at, at + 4);
        const result = await read(written("damaged", copy)).catch((error: Error) => {
          assert.ok(error instanceof InputError, error.stack);
          refusals++;
        });
        if (result && guarded.includes(name)) assert.deepEqual(result.rows, sound.rows, `${name} at ${at}`);
      }
      assert.ok(refusals > 10, name);
    }
  });

  it("names the formats that it cannot read", async () => {
    await refusal("other.orc", /It is an ORC file/);
    await refusal("other.feather", /Arrow or Feather/);
    await refusal("other.ods", /OpenDocument/);
    await refusal("other.zip", /ZIP archive, and no workbook/);
    await refusal(written("old.xls", Buffer.from("d0cf11e0a1b11ae1", "hex")), /old .xls format/);
    await refusal(written("page.xls", "<html><table>"), /XML or HTML/);
    await refusal(written("rows.csv", "long\n1\n"), /does not start as a Parquet file does/, { format: "parquet" });
    assert.deepEqual((await read(written("orc.csv", "ORC_ID,long\n1,2\n"), { ignoreUnknown: true })).rows, [
      { long: "2" },
    ]);
  });
});
