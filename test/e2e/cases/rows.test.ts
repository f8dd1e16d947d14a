import assert from "node:assert/strict";
import { describeFindings } from "../../../engine/verdict.ts";
import { InputError } from "../../../model/errors.ts";
import { OP, OP_COLUMN } from "../../../model/staging.ts";
import { findTable } from "../../../model/tables.ts";
import type { Row, StagedTable } from "../../../model/types.ts";
import { rowsInput } from "../../../rows/input.ts";
import type { InferredMember } from "../../../rows/keys/filler.ts";
import { columnList, stringLiteral, tablePath } from "../../../sql/bigquery/quote.ts";
import { finalRef, stagingRef } from "../../../sql/bigquery/tables.ts";
import { RowChecker } from "../../../stores/load/checker.ts";
import { stagedTable } from "../../../stores/load/index.ts";
import { checked, recordedCall, recordsWork, runOf } from "../../engine/support.ts";
import { useServers } from "../../support/servers.ts";
import { sorted, type TestWarehouse } from "../../support/warehouse.ts";
import { manifestIn } from "../pipelines/support.ts";
import { runWithSql } from "../sql/star.ts";
import { ROW_CASES, type RowCase, rowCasesWarehouse, type RowOutcome, withoutNulls } from "./row-cases.ts";

/** A column of a result has one type, so a number that stands among texts is written as text. */
function queryOf(rows: RowCase["given"]): string {
  const columns = [...new Set(rows.flatMap((row) => Object.keys(row)))];
  function literal(row: RowCase["given"][number], column: string): string {
    if (row[column] === undefined) return "NULL";
    const isText = rows.some((other) => typeof other[column] === "string");
    return isText ? stringLiteral(String(row[column])) : String(row[column]);
  }
  const selectOf = (row: RowCase["given"][number]): string =>
    `SELECT ${columns.map((column) => `${literal(row, column)} AS ${column}`).join(", ")}`;
  return rows.map(selectOf).join(" UNION ALL ");
}

describe("the shared row cases", () => {
  useServers();
  let warehouse: TestWarehouse;

  before(async () => {
    warehouse = await rowCasesWarehouse();
  });
  after(() => Promise.all([warehouse?.client.close(), warehouse?.stores.mysql.close()]));

  describe("in a load's checker", () => {
    async function check({ table: name, given }: RowCase): Promise<RowOutcome> {
      const { model, stores } = warehouse;
      const table = findTable(model, name);
      const bad: RowOutcome["bad"][number][] = [];
      const inferredMembers = new Set<string>();
      const checker = new RowChecker(stores, table, model, {
        exportTime: { asOf: ROW_CASES.asOf, isGiven: false },
        onBadRow({ line, problems }) {
          for (const { column, reason } of problems) bad.push([line, column, reason]);
        },
        onInferredMember: ({ dimension, row }) => inferredMembers.add(JSON.stringify([dimension.table, row])),
      });
      const staged = [...table.fields.map((field) => field.name), OP_COLUMN];
      const rows = (await Array.fromAsync(checker.rows([rowsInput(given)]))).flat();
      return {
        rows: rows.map((row) => withoutNulls(row, staged)),
        bad,
        inferredMembers: [...inferredMembers].sort().map((text) => JSON.parse(text)),
        notices: checker.notices(),
      };
    }

    for (const each of ROW_CASES.cases) it(each.name, async () => assert.deepEqual(await check(each), each.outcome));
  });

  describe("in the row engine", () => {
    for (const { name, table, given, outcome } of ROW_CASES.cases) {
      it(name, async () => {
        const run = runOf(manifestIn(warehouse, table), ROW_CASES.asOf);
        const { work, blob } = recordsWork(given);
        const { rows, letters, batches } = await checked(run, { work }, recordedCall([blob]));
        const members = batches.flatMap(({ inferred }) => inferred.map((text) => JSON.parse(text) as InferredMember));
        const found = {
          rows: rows.map(({ _starform_line, ...row }) => row),
          bad: letters.flatMap(({ _starform_rejected: { line, problems } }) =>
            problems.map(({ column, reason }) => [line, column, reason]),
          ),
          inferredMembers: members
            .map(({ dimension, row }) => JSON.stringify([dimension, row]))
            .sort()
            .map((text) => JSON.parse(text)),
          notices: describeFindings(run, { findings: batches.flatMap(({ findings }) => findings) }),
        };
        assert.deepEqual(found, outcome);
      });
    }
  });

  // These write to the warehouse, so they come last. No case reads a member that an earlier one changes.
  describe("in a SQL source", () => {
    function run(table: StagedTable, rows: RowCase["given"], onNotice?: (notice: string) => void): Promise<unknown> {
      const asOf = table.snapshot ? ROW_CASES.asOf : undefined;
      return runWithSql(warehouse, table.table, queryOf(rows), { asOf, onNotice });
    }

    async function refusalOf(table: StagedTable, rows: RowCase["given"]): Promise<string> {
      const error = await run(table, rows).catch((thrown: unknown) => thrown);
      assert.ok(error instanceof InputError, error instanceof Error ? error : "The rows were loaded.");
      return error.message;
    }

    /** Without their NULLs. Both stores must have the same. */
    async function rowsOf(table: string): Promise<Row[]> {
      const { bigquery, mysql = bigquery } = await warehouse.rows(table);
      assert.deepEqual(mysql, bigquery);
      return bigquery.map((row) => withoutNulls(row));
    }

    /** A SQL source has no rejects file, so one bad row refuses the whole result. */
    async function assertBadRowsRefused(table: StagedTable, { given, outcome: { bad }, sql }: RowCase): Promise<void> {
      const [head = "", ...samples] = (await refusalOf(table, given)).split("\n  ");
      assert.match(head, new RegExp(`gives ${bad.length} bad rows?, so nothing was loaded`));
      assert.deepEqual(
        samples.map((sample) => sample.replace(/\. In \{.*/, "")).sort(),
        bad.map(([line, column, reason]) => sql?.reasons?.[line] ?? `column ${column}: ${reason}`).sort(),
      );
    }

    async function assertMerged(table: StagedTable, row: Row): Promise<void> {
      const { uniqueKey, deletedField } = table;
      const hasKey = (other: Row): boolean => uniqueKey.every((name) => other[name] === row[name]);
      const merged = (await rowsOf(table.table)).filter(hasKey);
      if (row[OP_COLUMN] !== OP.delete) return assert.deepEqual(merged, [row]);
      if (deletedField !== undefined) return assert.equal(merged[0]?.[deletedField], true);
      assert.deepEqual(merged, []);
      const { client, datasets } = warehouse.stores.bigquery;
      const staging = tablePath(stagingRef(table, datasets));
      // Staging keeps the delete twice: as a version in the history, and as a tombstone.
      const kept = await client.query(`SELECT DISTINCT ${columnList(table.fields)}, ${OP_COLUMN} FROM ${staging}`);
      assert.deepEqual(
        kept.filter(hasKey).map((other) => withoutNulls(other)),
        [row],
      );
    }

    for (const each of ROW_CASES.cases) {
      it(each.name, async () => {
        const { given, outcome, sql } = each;
        const table = stagedTable(findTable(warehouse.model, each.table));
        const { client, datasets } = warehouse.stores.bigquery;
        // The cases of a fact use the same keys.
        if (table.kind === "fact") await client.execute(`TRUNCATE TABLE ${tablePath(finalRef(table, datasets))}`);
        const customers = await rowsOf("customer");
        const good = given.filter((_, index) => !outcome.bad.some(([line]) => line === index + 1));

        if (outcome.bad.length > 0) await assertBadRowsRefused(table, each);
        if (sql?.refused) {
          const message = await refusalOf(table, good);
          assert.ok(message.includes(sql.refused), message);
        } else if (good.length > 0) {
          const notices: string[] = [];
          await run(table, good, (notice) => notices.push(notice));
          for (const row of outcome.rows) await assertMerged(table, row);
          // A load gives the notices of absent columns and of inferred members too, but not from its checker.
          assert.deepEqual(
            notices.filter((notice) => !/gives nothing for|^customer lacks/.test(notice)),
            sql?.notices ?? outcome.notices,
          );
        }

        // Of the dimensions that the cases refer to, only `customer` infers members. Each already has its row -1.
        if (table.table === "customer") return;
        const inferred = outcome.inferredMembers.map(([, row]) => row).filter((row) => "customer_id" in row);
        const inOrder = (rows: readonly Row[]): Row[] =>
          sorted(rows.map((row) => withoutNulls(row, ["customer_key", "customer_id", "name"])));
        assert.deepEqual(inOrder(await rowsOf("customer")), inOrder([...customers, ...inferred]));
      });
    }
  });
});
