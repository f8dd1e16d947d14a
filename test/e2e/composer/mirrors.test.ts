/** A DAG has no Node, so a few rules are also written in Python. Both languages are given the same cases here. */
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { sqlManifestOf } from "../../../manifest/sql-manifest.ts";
import { findTable } from "../../../model/tables.ts";
import { parseModel } from "../../../schema/load.ts";
import { type BigQueryField, respelled } from "../../../sql/bigquery/fields.ts";
import { stageOf } from "../../../sql/bigquery/source/stage.ts";
import { ERROR_CODES, type ErrorCode, findFailure, withoutCodes } from "../../../sql/error-codes.ts";
import { addErrorCodes } from "../../../sql/old-error-codes.ts";
import { stagedTable } from "../../../stores/load/index.ts";
import { type Binding, bindColumns } from "../../../stores/load/sql-columns.ts";
import { REPOSITORY } from "../../support/cli.ts";
import { airflowPython } from "./airflow.ts";
import { DESK, deskOfRelease2 } from "./release-2.ts";

const model = parseModel(
  `
dimensions: ${DESK}
facts:
  - name: visit
    snapshot: true
    unique_key: [car_id]
    source: { sql: SELECT 1 }
    schema:
      - { name: car_id, type: STRING }
      - { name: line_1, type: INTEGER }
      - { name: image_urls, type: STRING, mode: REPEATED }
      - { name: price, type: NUMERIC, from: Unit Price }
      - { name: is_new, type: BOOLEAN }
      - { name: desk_key, type: INTEGER }
      - { name: stay, type: RANGE, range_element_type: DATE }
      - { name: guest, type: RECORD, fields: [{ name: name, type: STRING }, { name: age, type: INTEGER }] }
`,
  { onWarning: () => undefined },
);
const datasets = { dimensions: "dimensions", facts: "facts" };
const stage = stageOf(model, stagedTable(findTable(model, "visit")), "SELECT 1", datasets, false);

const column = (name: string, type = "STRING", more: object = {}): BigQueryField =>
  ({ name, type, mode: "NULLABLE", ...more }) as BigQueryField;

/** The columns of a result, the table's columns that they fill, and how many problems they have. */
const RESULTS: readonly (readonly [BigQueryField[], filled: string, problems?: number])[] = [
  [[], ""],
  [
    [column("carID"), column("Line1", "INT64"), column("imageURLs", "STRING", { mode: "REPEATED" })],
    "car_id line_1 image_urls",
  ],
  [[column(" Car-Id "), column("IS_NEW", "BOOL")], "car_id is_new"],
  [[column("unitPrice", "INTEGER")], "price"],
  [[column("price", "NUMERIC")], "price"],
  [[column("unit_price", "NUMERIC"), column("price", "NUMERIC")], "price", 1],
  [[column("car_id"), column("CAR ID")], "car_id", 1],
  [[column("car_id"), column("carId")], "car_id", 1],
  [[column("desk_id")], "desk_key"],
  [[column("stay", "RANGE", { rangeElementType: { type: "DATE" } })], "stay"],
  [[column("stay", "RANGE", { rangeElementType: { type: "TIMESTAMP" } })], "stay", 1],
  [[column("guest", "STRUCT", { fields: [column("AGE", "INT64"), column("Name")] })], "guest"],
  [[column("guest", "RECORD", { fields: [column("name")] })], "guest", 1],
  [[column("image_urls")], "image_urls", 1],
  [[column("car_id", "STRING", { mode: "REPEATED" })], "car_id", 1],
  [[column("f0_"), column("car_idd")], "", 2],
];

const ERRORS = [
  "400 Query error: [STARFORM:LOCKED] it is locked [STARFORM:END] at [3:1]; reason: [STARFORM:LOCKED] it is locked [STARFORM:END]",
  String.raw`[STARFORM:SNAPSHOT_KEY_CONFLICT] the key {"id":"\" [STARFORM:END] [STARFORM:LOCKED] "}. Keep one. [STARFORM:END]`,
  'Bad int64 value: "[STARFORM:LOCKED]"',
  "Could not serialize access",
];

interface Answer {
  bindings: Binding[];
  failures: [code: string | null, text: string][];
  busy: ErrorCode[];
  finalRefusals: ErrorCode[];
  upgraded: unknown[];
}

describe("the DAGs' Python", () => {
  const old = deskOfRelease2("p", "d");
  let answer: Answer;

  before(async () => {
    const request = { stage, results: RESULTS.map(([result]) => result), errors: ERRORS, manifests: [JSON.parse(old)] };
    const args = ["-B", join(import.meta.dirname, "call.py"), join(REPOSITORY, "pipelines/dags")];
    const input = JSON.stringify(request);
    answer = JSON.parse(execFileSync(await airflowPython(3), args, { input, encoding: "utf8" })) as Answer;
  });

  it("binds a result's columns as `starform run` does", () => {
    for (const [index, [result, filled, problems = 0]] of RESULTS.entries()) {
      const binding = bindColumns(stage, result.map(respelled));
      const present = stage.columns.map(({ name }) => name).filter((name) => !binding.absent.includes(name));
      assert.deepEqual([index, present.join(" "), binding.problems.length], [index, filled, problems]);
      // Only the command suggests a name.
      const unhinted = binding.problems.map((text) => text.replace(/(?<=no such column\. ).*(?=Add it)/, ""));
      assert.deepEqual(answer.bindings[index], { ...binding, problems: unhinted });
    }
  });

  it("finds the same code in an error, and shows the same text", () => {
    assert.deepEqual(
      answer.failures.map(([code]) => code),
      ["LOCKED", "SNAPSHOT_KEY_CONFLICT", null, null],
    );
    assert.deepEqual(
      answer.failures,
      ERRORS.map((text) => [findFailure(text)?.code ?? null, withoutCodes(text)]),
    );
  });

  it("waits on every busy code, and gives up on every refusal that a commit of fresh rows with no source can meet", () => {
    const meaning = (wanted: string): string[] =>
      Object.entries(ERROR_CODES)
        .flatMap(([code, means]) => (means === wanted ? code : []))
        .sort();
    assert.deepEqual(answer.busy, meaning("busy"));
    const others = ["ERASED_MEANWHILE", "MERGED_MEANWHILE", "ROW_OUTSIDE_PARTITION", "SOURCE_CHANGED"];
    assert.deepEqual([...answer.finalRefusals, ...others].sort(), meaning("refusal"));
  });

  it("upgrades a manifest of release 2 to the steps and the codes that one has today", () => {
    const mysql = { instance: "i", ipType: "PUBLIC", database: "d", user: "d", passwordSecret: "s" } as const;
    const settings = { bigquery: { project: "p", location: "US", datasets }, mysql };
    const today = sqlManifestOf(model, stagedTable(findTable(model, "desk")), settings);
    const outline = (manifest: unknown): unknown => {
      const [{ own, members }] = (manifest as { steps: [{ own: unknown; members: unknown }] }).steps;
      const kept = ["table", "action", "when"];
      return JSON.parse(JSON.stringify({ own, members }), (key, value: unknown) => {
        if (key === "merges") return (value as unknown[]).length;
        return typeof value === "string" && !kept.includes(key) && key !== "withdraw" ? "SQL" : value;
      });
    };
    assert.deepEqual(outline(answer.upgraded[0]), outline(today));

    const acted = new RegExp(
      String.raw`\[STARFORM:(${[...answer.busy, ...answer.finalRefusals].join("|")})\] [^[]*\[STARFORM:END\]`,
      "g",
    );
    const framed = (json: string): Set<string> => new Set(json.match(acted));
    const expected = framed(
      JSON.stringify(JSON.parse(old), (_, value) => (typeof value === "string" ? addErrorCodes(value) : value)),
    );
    assert.ok(expected.size >= 4);
    assert.deepEqual(framed(JSON.stringify(answer.upgraded[0])), expected);
  });
});
