import assert from "node:assert/strict";
import { globSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { commitLoads, commitScript, discardScript } from "../../sql/bigquery/commit.ts";
import { assertScript, bigQueryChecks } from "../../sql/checks.ts";
import { ERROR_CODES, failureOf, findFailure, withoutCodes } from "../../sql/error-codes.ts";
import { addErrorCodes } from "../../sql/old-error-codes.ts";
import { BigQueryError, isTransient } from "../../stores/bigquery/errors.ts";
import { MySqlError } from "../../stores/mysql/errors.ts";
import { datasets, MERGE_SCRIPTS, model, tableNamed } from "./merge-scripts.ts";

const ROOT = join(import.meta.dirname, "../..");
const read = (path: string) => readFileSync(join(ROOT, path), "utf8");

const count = (text: string, pattern: RegExp) => text.match(pattern)?.length ?? 0;
const codesIn = (sql: string) => [...sql.matchAll(/\[STARFORM:(?!END)(\w+)\]/g)].map(([, code]) => code!);

/** Each ERROR, ASSERT or RAISE must open a frame in its first literal, and close it in its last. */
function assertCoded(sql: string): void {
  const failures = count(sql, /\bERROR\(|\bASSERT\b|\bRAISE\b/g);
  const starts = count(sql, /(?:ERROR\((?:CONCAT\()?| AS )'\[STARFORM:\w+\] /g);
  assert.deepEqual([starts, count(sql, / \[STARFORM:END\]'/g)], [failures, failures], sql);
}

describe("error codes", () => {
  it("never change, because deployed manifests hold them", () => {
    assert.deepEqual(ERROR_CODES, {
      LOCKED: "busy",
      LOAD_TOO_OLD: "stale",
      STAGING_CHANGED: "stale",
      FILES_LOADED_MEANWHILE: "stale",
      ERASED_MEANWHILE: "refusal",
      SOURCE_CHANGED: "refusal",
      TOO_MANY_PARTITIONS_IN_LOAD: "refusal",
      TOO_MANY_PARTITIONS_IN_TABLE: "refusal",
      SNAPSHOT_TOO_OLD: "refusal",
      SNAPSHOT_TOO_FAR_AHEAD: "refusal",
      SNAPSHOT_KEY_CONFLICT: "refusal",
      SNAPSHOT_DELETES_MOST: "refusal",
      ROW_OUTSIDE_PARTITION: "refusal",
      MERGED_MEANWHILE: "refusal",
      MUST_COUNT_PARTITIONS: "needsFullScript",
      NULL_KEY: "blocked",
      KEY_CLASH: "blocked",
      HISTORY_TURNED_ON: "blocked",
      CHECK_FAILED: "failedCheck",
    });
  });

  it("are on every failure of the generated SQL, and each is raised somewhere", () => {
    const scripts = [
      ...Object.values(MERGE_SCRIPTS).map(([, sql]) => sql),
      commitScript(tableNamed("visit"), datasets),
      commitLoads(tableNamed("shop"), datasets),
      discardScript(tableNamed("shop"), datasets),
      ...bigQueryChecks(model, "project", datasets).map(assertScript),
    ];
    scripts.forEach(assertCoded);
    assert.deepEqual([...new Set(scripts.flatMap(codesIn))].sort(), Object.keys(ERROR_CODES).sort());
  });

  it("cannot be bypassed, because only each store's fail.ts writes a failing statement", () => {
    const failing = globSync("{engine,manifest,plan,sql,stores}/**/*.ts", { cwd: ROOT }).filter((path) => {
      const code = read(path).replace(/\/\*\*[^]*?\*\/|^\s*\/\/.*/gm, "");
      return /\bERROR\(|\b(ASSERT|RAISE|SIGNAL)\s|SESSION sql_mode/.test(code);
    });
    assert.deepEqual(failing.sort(), ["sql/bigquery/fail.ts", "sql/mysql/fail.ts"]);
  });
});

describe("the failure in a store's error", () => {
  const framed = (code: string, message: string) => `[STARFORM:${code}] ${message} [STARFORM:END]`;
  const ofMySql = (code: string, message: string) => new MySqlError(Object.assign(new Error(message), { code }));

  it("is found among BigQuery's own words, also where those repeat it", () => {
    const raised = framed("SNAPSHOT_TOO_OLD", "It is too old.");
    const text = `Query error: ${raised} at [4:1]; reason: invalidQuery, message: ${raised}`;
    assert.deepEqual(findFailure(text), { code: "SNAPSHOT_TOO_OLD", meaning: "refusal", message: "It is too old." });
    assert.equal(
      withoutCodes(text),
      "Query error: It is too old. at [4:1]; reason: invalidQuery, message: It is too old.",
    );
  });

  it("keeps a user's value whole, whatever it looks like", () => {
    for (const value of [framed("LOCKED", "x"), '" [STARFORM:END]', "\\", "$2 concurrent update"]) {
      const message = `two different rows have the key ${JSON.stringify({ id: value })}. Keep one of them.`;
      const error = new BigQueryError(`${framed("SNAPSHOT_KEY_CONFLICT", message)} at [1:1]`, "invalidQuery");
      assert.deepEqual(failureOf(error), { code: "SNAPSHOT_KEY_CONFLICT", meaning: "refusal", message });
      assert.equal(error.message, `BigQuery: ${message} at [1:1]`);
      assert.equal(isTransient(error), false);
    }
  });

  it("is not a value that the store quotes, nor a sentence alone", () => {
    for (const text of [
      "Bad int64 value: STARFORM:LOCKED",
      "Bad int64 value: [STARFORM:LOCKED] x",
      `Bad int64 value: ${framed("LOCKED", "x")}`,
      `Invalid date: '${framed("LOCKED", "x")}'`,
      framed("NO_SUCH_CODE", "x"),
      "starform migrate holds the warehouse lock",
    ]) {
      const error = new BigQueryError(text, "invalidQuery");
      assert.deepEqual([failureOf(error), error.message], [undefined, `BigQuery: ${text}`]);
    }
    const duplicate = ofMySql("ER_DUP_ENTRY", `Duplicate entry ${framed("LOCKED", "x")} for key 'PRIMARY'`);
    assert.equal(failureOf(duplicate), undefined);
  });

  it("is found in a message that MySQL has cut short", () => {
    const setting = "Variable 'sql_mode' can't be set to the value of";
    const error = ofMySql("ER_WRONG_VALUE_FOR_VAR", `${setting} '[STARFORM:KEY_CLASH] the same key: ["it's ve'`);
    assert.deepEqual(failureOf(error), { code: "KEY_CLASH", meaning: "blocked", message: `the same key: ["it's ve` });
    assert.equal(error.message, `MySQL: ${setting} 'the same key: ["it's ve'`);
  });
});

describe("the SQL of an old manifest", () => {
  /** A line from each kind of failure, as the code that wrote that version of the manifest generated it. */
  const OLD = JSON.parse(read("test/fixtures/old-failures.json")) as { version: number; code: string; sql: string }[];

  it("gets the code of each failure, once", () => {
    for (const { code, sql } of OLD) {
      const coded = addErrorCodes(sql);
      assert.deepEqual(codesIn(coded), [code], sql);
      assert.equal(coded.replace(", ' [STARFORM:END]'", "").replace(/ \[STARFORM:END\]|\[STARFORM:\w+\] /g, ""), sql);
      assert.equal(addErrorCodes(coded), coded);
    }
  });

  it("has no failure left without a code", () => {
    const textsOf = (value: unknown): string[] =>
      typeof value === "string" ? [value] : Object.values(value ?? {}).flatMap(textsOf);
    const scripts = globSync("test/fixtures/manifests-2/*/*.json", { cwd: ROOT })
      .flatMap((path) => textsOf(JSON.parse(read(path))))
      .map(addErrorCodes);
    scripts.forEach(assertCoded);
    assert.ok(scripts.flatMap(codesIn).includes("LOCKED"));
  });

  it("keeps a user's own SQL as it is", () => {
    const sql = "SELECT ERROR('no rows') FROM log WHERE text = 'starform migrate holds the warehouse lock'";
    assert.equal(addErrorCodes(sql), sql);
  });
});
