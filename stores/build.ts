/** A build: every table that a folder has files for or that SQL fills, each after the tables that it needs, and then the checks. */
import { InputError, messageOf } from "../model/errors.ts";
import { listOf, quote } from "../model/suggest.ts";
import { entriesOf, tablesOf } from "../model/tables.ts";
import { isStaged } from "../model/traits.ts";
import type { Model, StagedTable, Table } from "../model/types.ts";
import { prerequisitesOf, upstreamOf } from "../model/upstream.ts";
import { findFiles, type FoundFile } from "../rows/files/find.ts";
import { fileInput, type FileOptions } from "../rows/files/input.ts";
import { type CheckResult, LAST_PASS, runChecks } from "./check/index.ts";
import { loadInputs, type LoadOptions } from "./load/index.ts";
import { EmptyResult, runSql, type RunSqlResult } from "./load/sql.ts";
import { dateExport, overruledBy } from "./load/watermark.ts";
import { tableStoresOf, type SqlStores, storesOf } from "./sql-stores.ts";
import { fileStoreOf, type StorageAccess } from "./storage/locate.ts";

/** How one table is filled. */
export interface BuildStep {
  readonly table: StagedTable;
  /** A table that only its SQL fills has none. */
  readonly files: readonly FoundFile[];
}

export interface BuildPlan {
  readonly steps: readonly BuildStep[];
  /** The tables that name a file and cannot be loaded, each with why. */
  readonly skipped: readonly { readonly table: string; readonly reason: string }[];
}

export interface BuiltTable extends RunSqlResult {
  readonly table: string;
  /** The run of a table's SQL has none. */
  readonly files: readonly string[];
}

export interface BuildOptions
  extends Pick<LoadOptions, "onNotice" | "waitSeconds" | "wording" | "asOf" | "allowDelete">, FileOptions {
  /** Hears of each table once it is loaded. */
  readonly onTable?: (table: BuiltTable) => void;
  /** Hears how many rows have been read so far, of all tables. */
  readonly onProgress?: (rows: number) => void;
}

export interface BuildResult {
  /** They are in the order in which they were finished. */
  readonly tables: readonly BuiltTable[];
  /** The tables whose files are absent, and those whose SQL found nothing to read for that reason. */
  readonly skippedTables: readonly string[];
  /** A check that fails is a result, not an error. */
  readonly checks: readonly CheckResult[];
}

/** A load mostly waits for its stores. More than a few at once would only contend for the ledger. */
const SIDE_BY_SIDE = 4;

const hasSql = ({ source }: Table): boolean => source?.kind === "sql";

/** Finds the files. It reads none, and reaches no table. */
export async function planBuild(model: Model, folder: string, access?: StorageAccess): Promise<BuildPlan> {
  const wanted = entriesOf(model).flatMap((table) => (table.read?.file ? [{ table, file: table.read.file }] : []));
  const bySql = entriesOf(model).filter(isStaged).filter(hasSql);
  if (wanted.length === 0 && bySql.length === 0)
    throw new InputError("No table names its file. Give each one a line such as `read: { file: orders.csv }`.");
  const store = await fileStoreOf(folder, access);
  const entry = await store.entry(folder);
  if (!entry || entry.file)
    throw new InputError(`${folder}: ${entry ? "It is no folder" : "There is no such folder"}.`);
  const steps: BuildStep[] = [];
  const skipped: { table: string; reason: string }[] = [];
  for (const { table, file } of wanted) {
    const files = await findFiles(store, file, folder);
    if (files.length === 0) skipped.push({ table: table.table, reason: `${folder} has no ${quote(file)}` });
    else if (isStaged(table)) steps.push({ table, files });
    else skipped.push({ table: table.table, reason: "it lives in Datastore only, which `starform load` can fill" });
  }
  if (steps.length > 0 || wanted.length === 0) {
    const sqlOnly = bySql.filter((table) => !steps.some((step) => step.table === table));
    return { steps: [...steps, ...sqlOnly.map((table) => ({ table, files: [] }))], skipped };
  }
  throw new InputError(`${folder}: It has no table's file. Looked for: ${listOf(wanted.map(({ file }) => file))}.`);
}

/** After a failure no other table is begun. Each table loads wholly or not at all, so it is safe to run again. */
export async function runBuild(
  stores: SqlStores,
  model: Model,
  plan: BuildPlan,
  options: BuildOptions = {},
): Promise<BuildResult> {
  const steps = plan.steps.filter(({ table, files }) =>
    files.length > 0 ? storesOf(stores, table).length > 0 : stores.bigquery,
  );
  const storeless = plan.steps.filter((step) => !steps.includes(step));
  const skipped = [...plan.skipped, ...storeless.map(({ table }) => ({ ...table, reason: "BigQuery is turned off" }))];
  for (const { table, reason } of skipped) options.onNotice?.(`Skipped ${table}: ${reason}.`);

  const filled = steps.map(({ table }) => table);
  // Every table is as of one time.
  const stamped = filled.filter(({ snapshot, history }) => snapshot || history);
  const exportTime = await dateExport(stores, stamped, { asOf: options.asOf }, { ...options, model });
  // The snapshots are judged first, or an old folder would be half loaded before one of them refused it.
  const snapshots = filled.filter(({ snapshot }) => snapshot);
  await Promise.all(snapshots.map((table) => overruledBy(tableStoresOf(stores, table).leader, table, exportTime)));

  const tables: BuiltTable[] = [];
  const rowsRead = new Map<Table, number>();
  const { onBytes, onTable, onProgress, ...given } = options;
  const settings = { ...given, exportTime };
  function finished(built: BuiltTable): void {
    tables.push(built);
    onTable?.(built);
  }

  async function fill({ table, files }: BuildStep): Promise<void> {
    if (files.length > 0) {
      const inputs = files.map((file) => fileInput(file, { onBytes }));
      const result = await loadInputs(stores, table, inputs, {
        ...settings,
        model,
        onProgress(rows) {
          rowsRead.set(table, rows);
          onProgress?.([...rowsRead.values()].reduce((sum, count) => sum + count));
        },
      });
      finished({ table: table.table, files: files.map(({ path }) => path), ...result });
    }
    if (hasSql(table) && stores.bigquery) await fillBySql(table);
  }

  async function fillBySql(table: StagedTable): Promise<void> {
    const upstream = upstreamOf(model, table);
    const absent = upstream.filter((other) => skipped.some((one) => one.table === other.table));
    const empty = await emptyAmong(stores, absent);
    try {
      finished({ table: table.table, files: [], ...(await runSql(stores, model, table, settings)) });
    } catch (error) {
      // A new warehouse may get its first exports one at a time, so SQL whose inputs have not come yet is no failure.
      if (!(error instanceof EmptyResult) || empty.length === 0) throw error;
      const reason = `its SQL gives no rows, and reads ${namesOf(empty)}, where there are none yet`;
      skipped.push({ table: table.table, reason });
      return options.onNotice?.(`Skipped ${table.table}: ${reason}.`);
    }
    if (absent.length === 0) return;
    const stale = absent.filter((other) => !empty.includes(other));
    const read = [
      upstream.length > absent.length &&
        `${namesOf(upstream.filter((other) => !absent.includes(other)))} as of this build`,
      stale.length > 0 && `${namesOf(stale)} as last loaded`,
      empty.length > 0 && `${namesOf(empty)} with no rows`,
    ];
    const advice =
      upstream.length > absent.length ? " If these belong to one export, add the missing files and build again." : "";
    options.onNotice?.(`The SQL of ${table.table} read ${read.filter(Boolean).join("; ")}.${advice}`);
  }

  const failures = await inOrder(model, steps, fill);
  const [first] = failures.values();
  if (first instanceof Error) {
    const done = new Set([...tables, ...failures.keys()].map(({ table }) => table));
    const left = steps.map(({ table }) => table.table).filter((table) => !done.has(table));
    first.message = [
      ...new Set([...failures.values()].map(messageOf)),
      `The build stopped at ${listOf([...failures.keys()].map(({ table }) => table))}` +
        `${left.length > 0 ? `, before ${listOf(left)}` : ""}. It is safe to run again.`,
    ].join("\n");
  }
  if (failures.size > 0) throw first;
  const checks = await Array.fromAsync(runChecks(stores, model, { since: LAST_PASS }));
  return { tables, skippedTables: skipped.map(({ table }) => table), checks };
}

const namesOf = (tables: readonly Table[]): string => listOf(tables.map(({ table }) => table));

async function emptyAmong(stores: SqlStores, tables: readonly Table[]): Promise<Table[]> {
  const counts = await Promise.all(
    tables.map((table) => tableStoresOf(stores, table).leader.reads.count(table, table.table)),
  );
  return tables.filter((_, index) => counts[index] === 0);
}

/** Begins each step once its prerequisites are done, and gives the failures once no step is running. */
async function inOrder(
  model: Model,
  steps: readonly BuildStep[],
  work: (step: BuildStep) => Promise<void>,
): Promise<Map<Table, unknown>> {
  const needs = new Map(tablesOf(model).map((table) => [table, prerequisitesOf(model, table)]));
  const waiting = new Map<Table, BuildStep>(steps.map((step) => [step.table, step]));
  const running = new Map<Table, Promise<unknown>>();
  const failures = new Map<Table, unknown>();
  // A prerequisite counts even through a table that this build does not fill, such as a generated one.
  const isHeldUp = (table: Table, seen = new Set([table])): boolean =>
    (needs.get(table) ?? []).some(
      (other) => !seen.has(other) && (waiting.has(other) || running.has(other) || isHeldUp(other, seen.add(other))),
    );
  for (;;) {
    const open = failures.size === 0 && running.size < SIDE_BY_SIDE ? [...waiting.values()] : [];
    // Tables that refer to each other go in the schema's order.
    const step = open.find(({ table }) => !isHeldUp(table)) ?? (running.size === 0 ? open[0] : undefined);
    if (step) {
      waiting.delete(step.table);
      const done = work(step).catch((error: unknown) => failures.set(step.table, error));
      running.set(
        step.table,
        done.finally(() => running.delete(step.table)),
      );
    } else if (running.size > 0) await Promise.race(running.values());
    else return failures;
  }
}
