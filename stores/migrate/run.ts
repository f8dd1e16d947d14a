/** Carries out a migration or a restore, from wherever an earlier run stopped. */
import { messageOf, ServiceError } from "../../model/errors.ts";
import { type Migration, type MigrationStamp, type TableSet, tablesToRead } from "../../plan/migration.ts";
import type { MigrationStep } from "../../plan/step.ts";
import { identifier } from "../../sql/mysql/quote.ts";
import { distinctDatasets, pathOf, BACKUP_PREFIX } from "../../sql/names.ts";
import { LEDGER_TABLE } from "../../model/staging.ts";
import type { Api } from "../bigquery/rest.ts";
import { forgetLoads, renameLoads } from "../ledger.ts";
import { withJobScope } from "../job-scope.ts";
import type { WaitOptions, WarehouseLock } from "../lock.ts";
import { mysqlOf } from "../sql-stores.ts";
import { Journal, type JournalEntry, type JournalledMigration } from "../bigquery/journal.ts";
import * as mysql from "./mysql.ts";
import { create, rebuild } from "./rebuild.ts";
import { reseed } from "./reseed.ts";
import { RowsArrivedError, vacate } from "./vacate.ts";
import type { DeployedWarehouse } from "./warehouse.ts";

export interface MigrationRunOptions extends WaitOptions {
  /** How many days the backup is kept. */
  readonly keepDays: number;
  /** This is called before each step. */
  readonly onStep?: (summary: string, position: number, count: number) => void | Promise<void>;
}

const MS_PER_DAY = 86_400_000;
export const STATE_STEP = "Correct the tables in Pulumi's state";

/** Lists the tables, in the warehouse's datasets and in its MySQL database, whose names pass `test`. */
export async function ownTables(
  { bigquery, mysql: client }: DeployedWarehouse,
  test: (name: string) => boolean,
): Promise<TableSet> {
  const datasets = distinctDatasets(bigquery.datasets);
  const listed = (await Promise.all(datasets.map((dataset) => bigquery.client.listTables(dataset)))).flat();
  const rows = await client?.query(
    "SELECT TABLE_NAME AS name FROM information_schema.TABLES WHERE TABLE_SCHEMA = DATABASE()",
  );
  return {
    bigquery: listed
      .map(({ tableReference: ref }) => ({ dataset: ref?.datasetId ?? "", table: ref?.tableId ?? "" }))
      .filter(({ table }) => test(table)),
    mysql: (rows ?? []).map(({ name }) => String(name)).filter(test),
  };
}

export async function newStamp(
  warehouse: DeployedWarehouse,
  { keepDays }: MigrationRunOptions,
): Promise<MigrationStamp> {
  const idAt = (time: number): string =>
    new Date(time).toISOString().slice(0, 19).replace(/[-:]/g, "").replace("T", "_");
  const newest = (await new Journal(warehouse.bigquery).entries()).at(-1)?.id;
  // The new id is later than the newest one, so that ids sort in the order of events even if two machines' clocks
  // disagree.
  const after = newest ? Date.parse(newest.replace(/(....)(..)(..)_(..)(..)(..)/, "$1-$2-$3T$4:$5:$6Z")) + 1000 : 0;
  return {
    id: idAt(Math.max(Date.now(), after || 0)),
    expires: new Date(Date.now() + keepDays * MS_PER_DAY).toISOString(),
    ledgers: await ownTables(warehouse, (name) => name === LEDGER_TABLE),
  };
}

export async function begin(
  warehouse: DeployedWarehouse,
  migration: Migration,
  lock: WarehouseLock,
  options: MigrationRunOptions,
): Promise<void> {
  await run(warehouse, await new Journal(warehouse.bigquery).begin(migration), 0, lock, options);
}

export async function run(
  warehouse: DeployedWarehouse,
  migration: JournalledMigration,
  stepsDone: number,
  lock: WarehouseLock,
  { onStep }: MigrationRunOptions,
): Promise<void> {
  const journal = new Journal(warehouse.bigquery);
  const { id, token, snapshots, entries } = migration;
  const steps = [...snapshots, ...migration.steps];
  let position = stepsDone;
  try {
    const tables = entries.flatMap(({ before, after }) => [...(before?.bigquery ?? []), ...(after?.bigquery ?? [])]);
    for (const staging of new Map(
      tables.filter(({ role }) => role === "staging").map((table) => [table.table, table]),
    ).values()) {
      await lock.fence(staging);
    }
    for (const step of steps.slice(stepsDone)) {
      await onStep?.(step.summary, position + 1, steps.length + 1);
      lock.assertHeld();
      await runStep(warehouse, step, token, position);
      // Progress is recorded only once the backup is complete. An interrupted backup is taken again, so that all its
      // tables show one moment.
      if (++position >= snapshots.length) await journal.advance(id, position);
    }
    await onStep?.(STATE_STEP, steps.length + 1, steps.length + 1);
    lock.assertHeld();
    await correctState(warehouse, migration);
    const superseded = (await journal.entries()).filter((entry) => !entry.isFinished && entry.id < id);
    for (const entry of superseded) await journal.finish(await journal.read(entry.id));
    await journal.finish(migration);
  } catch (error) {
    if (error instanceof RowsArrivedError) {
      // So far the migration has only dropped declared keys. Pulumi's state must record that, so that the next deploy
      // declares them again.
      const unchanged = entries.map(({ before }) => ({ before, after: before }));
      await correctState(warehouse, { ...migration, after: migration.before, entries: unchanged });
      await journal.discard(id);
    }
    if (!(error instanceof ServiceError)) throw error;
    const isUntouched = position < snapshots.length;
    if (isUntouched) await journal.discard(id).catch(() => undefined);
    const remedy = isUntouched
      ? "No table was changed."
      : `Run \`starform migrate\` to go on from there${migration.isOfHalfChanged ? "" : `, or \`starform restore ${id}\` to go back`}.`;
    throw new ServiceError(
      `${messageOf(error)}\nIt stopped at step ${position + 1}: ${steps[position]?.summary ?? STATE_STEP}. ${remedy}`,
      { cause: error },
    );
  }
}

async function runStep(
  warehouse: DeployedWarehouse,
  step: MigrationStep,
  token: string,
  position: number,
): Promise<unknown> {
  const { client } = warehouse.bigquery;
  const jobId = `${token}_${position}`;
  const inMySql = (work: Parameters<typeof mysql.inTurn>[1]): Promise<unknown> => mysql.inTurn(warehouse, work);
  switch (step.kind) {
    case "bigquery":
      return client.execute(step.sql, { id: jobId });
    case "rebuild":
      return withJobScope({ table: step.table.table }, () => rebuild(client, step, jobId));
    case "mysql":
      return inMySql((session) => session.execute(step.sql));
    case "alter-mysql":
      return inMySql((session) => mysql.alter(session, step, token));
    case "settle-mysql":
      return inMySql((session) => mysql.finaliseTable(session, step.table));
    case "rename-mysql":
      return inMySql((session) => mysql.rename(session, step.from, step.to));
    case "copy-mysql":
      return inMySql((session) => mysql.copy(session, step.from, step.to));
    case "vacate":
      return vacate(warehouse, step);
    case "create-bigquery":
      return create(client, step.table, step.like && (await client.getTable(step.like)));
    case "create-mysql":
      return inMySql((session) => mysql.create(session, step.table));
    case "reseed":
      return reseed(warehouse, step);
    case "rename-loads":
      return renameLoads(warehouse, step.from, step.to);
    case "forget-loads":
      return forgetLoads(warehouse, step.of);
  }
}

async function correctState({ bigquery, state }: DeployedWarehouse, migration: Migration): Promise<void> {
  const live = new Map<string, Api.ITable>();
  for (const table of tablesToRead(migration)) {
    const found = await bigquery.client.getTable(table);
    if (found) live.set(pathOf(table), found);
  }
  await state.correct(migration, live);
}

/**
 * Gives the unfinished migration, if any. One that stopped while taking its backup has changed nothing, and is
 * discarded.
 */
export async function unfinishedMigration(
  journal: Journal,
): Promise<(JournalEntry & { migration: JournalledMigration }) | undefined> {
  const newest = (await journal.entries()).at(-1);
  if (!newest || newest.isFinished) return undefined;
  const migration = await journal.read(newest.id);
  if (newest.stepsDone >= migration.snapshots.length) return { ...newest, migration };
  await journal.discard(newest.id);
  return unfinishedMigration(journal);
}

/**
 * Drops the backups that have no unexpired entry in the journal. BigQuery's would expire by themselves, but MySQL's
 * would not.
 */
export async function sweepBackups(warehouse: DeployedWarehouse): Promise<void> {
  // The tables are listed before the journal is. A migration writes its entry before its backup, so a backup that is
  // being taken now is never seen without its entry.
  const tables = await ownTables(warehouse, (name) => name.startsWith(BACKUP_PREFIX));
  const entries = await new Journal(warehouse.bigquery).entries();
  const isStale = (name: string): boolean =>
    !entries.some(({ id, isExpired }) => !isExpired && name.startsWith(BACKUP_PREFIX + id));
  for (const table of tables.mysql.filter(isStale))
    await mysqlOf(warehouse).query(`DROP TABLE IF EXISTS ${identifier(table)}`);
  for (const table of tables.bigquery.filter((ref) => isStale(ref.table)))
    await warehouse.bigquery.client.deleteTable(table);
}
