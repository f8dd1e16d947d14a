import { findTable, tablesOf } from "../../model/tables.ts";
import { isStaged } from "../../model/traits.ts";
import type { Model, Row, Table } from "../../model/types.ts";
import { expireDaysOf } from "../../sql/bigquery/expiry.ts";
import { dueScript, NOTICE, passScript, type CheckWindow } from "../../sql/bigquery/recent-checks.ts";
import { type Assertion, sampleQuery, sampleScript, TOTAL_COLUMN, USUAL_SAMPLES } from "../../sql/checks.ts";
import { asStep } from "../job-scope.ts";
import { resolveTime } from "../load/as-of.ts";
import { isFaultOfSql } from "../sql-faults.ts";
import { type SqlStores, storesIn, storesOf } from "../sql-stores.ts";
import type { SqlStore } from "../store.ts";
import { compareRows, describeDifference } from "./agreement.ts";

/**
 * With this as `since`, each check reads what was merged since it last passed, and records each new pass in the ledger.
 */
export const LAST_PASS = Symbol("last pass");

export interface CheckOptions {
  /**
   * Starform's own checks in BigQuery read only what was merged from then on. Text with no offset is in the schema's
   * `time_zone`. Default: they read everything.
   */
  readonly since?: string | Date | typeof LAST_PASS;
  /** Runs only the checks of these tables. Default: those of every table, and your own checks that name no table. */
  readonly tables?: readonly string[];
  /** How many offending rows each result holds. Default: 5. */
  readonly samples?: number;
}

export interface CheckResult {
  readonly name: string;
  readonly table?: string;
  readonly store: "bigquery" | "mysql" | "both";
  /** `error`: the store refused the SQL. `skipped`: the check's store is switched off, or nothing was merged `since`. */
  readonly status: "passed" | "failed" | "error" | "skipped";
  /** The number of offending rows. */
  readonly count: number;
  /** Counting stopped early, so there are more. */
  readonly isPartial?: boolean;
  readonly samples: readonly Row[];
  readonly message?: string;
  /** Why the check, or the next one, reads more than what was merged. It is no failure, but BigQuery bills it. */
  readonly notice?: string;
}

type CheckOutcome = Omit<CheckResult, "name" | "table" | "store">;

const AT_ONCE = 4;
const PASSED: CheckOutcome = { status: "passed", count: 0, samples: [] };

/** Gives each check's result as it comes, table by table. It changes no table. A failed check is a result, not an error. */
export async function* runChecks(
  stores: SqlStores,
  model: Model,
  { tables = [], samples = USUAL_SAMPLES, since }: CheckOptions = {},
): AsyncGenerator<CheckResult> {
  const chosen = tables.length > 0 ? tables.map((name) => findTable(model, name)) : tablesOf(model);
  const assertions = [
    ...storesIn(stores).flatMap(({ reads }) => reads.checks(model)),
    ...model.checks.filter(({ store }) => !stores[store]),
  ];
  const start =
    since === undefined || since === LAST_PASS ? undefined : resolveTime(since, model, "The time to check from");
  const untouched: CheckOutcome =
    start === undefined ? PASSED : { ...PASSED, status: "skipped", message: `No row was merged since ${start}.` };

  async function run(assertion: Assertion): Promise<CheckOutcome> {
    const { recent } = assertion;
    const size = Math.max(samples, 1);
    if (since === undefined || !recent) return runAssertion(stores, assertion, sampleQuery(assertion, size), samples);
    const window: CheckWindow = start === undefined ? { rows: await rowsOf(stores, recent.table) } : { since: start };
    return runAssertion(stores, assertion, sampleScript(recent, size, window), samples, untouched);
  }

  async function agree(first: SqlStore, second: SqlStore, table: Table): Promise<CheckOutcome> {
    const { bigquery } = stores;
    if (since === undefined || !bigquery || !isStaged(table)) return compareStores(first, second, table, samples);
    // BigQuery's ledger does not see writes to MySQL. So MySQL's row count is part of what identifies the check, and
    // when the count changes, the last pass no longer counts.
    const check = {
      table,
      datasets: bigquery.datasets,
      sql: `agrees with ${await second.reads.count(table, table.table)} rows`,
    };
    const [due] = await bigquery.query(dueScript(check, { since: start }));
    if (due?.is_due === false) return untouched;
    const outcome = await compareStores(first, second, table, samples);
    const [noted] =
      outcome.status === "passed" && due?.state && due.seen
        ? await bigquery.query(passScript(check, String(due.seen), String(due.state)))
        : [];
    return { ...outcome, ...noticeIn(noted), ...noticeIn(due) };
  }

  const byTable = Map.groupBy(assertions, ({ table }) => table);
  const assertionsOf = (table: string | undefined): (() => Promise<CheckResult>)[] =>
    (byTable.get(table) ?? []).map((assertion) => () => resultOf(assertion, () => run(assertion)));

  const checks = [...new Set(chosen)].flatMap((table) => {
    const both = { name: "BigQuery and MySQL agree", table: table.table, store: "both" } as const;
    const [first, second] = storesOf(stores, table);
    return [
      ...assertionsOf(table.table),
      ...(first && second ? [() => resultOf(both, () => agree(first, second, table))] : []),
    ];
  });
  if (tables.length === 0) checks.push(...assertionsOf(undefined));
  while (checks.length > 0) yield* await Promise.all(checks.splice(0, AT_ONCE).map((check) => check()));
}

/** Runs one check that a manifest lists as a step. */
export function checkStep(stores: SqlStores, step: Assertion & { readonly sample?: string }): Promise<CheckResult> {
  return resultOf(step, () =>
    runAssertion(stores, step, step.sample ?? sampleQuery(step, USUAL_SAMPLES), USUAL_SAMPLES),
  );
}

/**
 * Gives a partitioned table's row count, by which a check notices rows that were written without a merge. It gives
 * nothing if partitions expire or a source may replace them, since the count then changes without a merge anyway.
 */
async function rowsOf({ bigquery }: SqlStores, table: Table): Promise<string | undefined> {
  if (!bigquery || !table.partition || expireDaysOf(table) !== undefined || table.source) return undefined;
  return bigquery.reads.storedRows?.(table);
}

/**
 * Runs one check. An error in its SQL becomes its result, so that the other checks still run. Any other error ends the
 * run.
 */
async function resultOf(
  { name, table, store }: Pick<CheckResult, "name" | "table" | "store">,
  run: () => Promise<CheckOutcome>,
): Promise<CheckResult> {
  try {
    return { name, table, store, ...(await asStep("check", { table }, run)) };
  } catch (error) {
    if (!isFaultOfSql(error)) throw error;
    return { name, table, store, status: "error", count: 0, samples: [], message: error.message };
  }
}

async function runAssertion(
  stores: SqlStores,
  assertion: Assertion,
  sql: string,
  samples: number,
  untouched = PASSED,
): Promise<CheckOutcome> {
  const store = stores[assertion.store];
  if (!store)
    return { status: "skipped", count: 0, samples: [], message: `This stack has no ${assertion.store} store.` };
  const rows = await store.query(sql);
  const [total, notice] = [rows[0]?.[TOTAL_COLUMN], noticeIn(rows[0])];
  if (total === undefined || total === null) return { ...PASSED, ...notice };
  const count = Number(total);
  if (count === 0) return untouched;
  const isOwn = (name: string): boolean => name === TOTAL_COLUMN || name === NOTICE;
  return {
    status: "failed",
    count,
    ...(assertion.remedy && { message: assertion.remedy }),
    samples: rows
      .slice(0, samples)
      .map((row) => Object.fromEntries(Object.entries(row).filter(([name]) => !isOwn(name)))),
    ...notice,
  };
}

const noticeIn = (row: Row | undefined): Pick<CheckOutcome, "notice"> =>
  row?.[NOTICE] ? { notice: String(row[NOTICE]) } : {};

async function compareStores(first: SqlStore, second: SqlStore, table: Table, samples: number): Promise<CheckOutcome> {
  const { fields, uniqueKey } = table;
  const sources = [first.reads.rows(table), second.reads.rows(table)] as const;
  const { differences, isPartial } = await compareRows(fields, uniqueKey, sources);
  if (differences.length === 0) return PASSED;
  const label = uniqueKey.includes("difference") ? "_starform_difference" : "difference";
  return {
    status: "failed",
    count: differences.length,
    isPartial,
    samples: differences
      .slice(0, samples)
      .map((found) => ({ ...found.key, [label]: describeDifference(fields, found) })),
    ...(isStaged(table) && {
      message: `If a load or a sync was interrupted, starform merge ${table.table} completes it.`,
    }),
  };
}
