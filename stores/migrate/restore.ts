import { InputError, RefusedError, ServiceError } from "../../model/errors.ts";
import { didYouMean } from "../../model/suggest.ts";
import type { Migration } from "../../plan/migration.ts";
import { byPart } from "../../plan/parts.ts";
import { planRestore } from "../../plan/restore.ts";
import type { TableRef } from "../../sql/bigquery/quote.ts";
import { countEveryRow } from "../../sql/bigquery/reads.ts";
import { mysqlBackupOf, pathOf, BACKUP_PREFIX, backupOf } from "../../sql/names.ts";
import { tableFromResource } from "../bigquery/inspect.ts";
import { withWarehouseLock } from "../lock.ts";
import { Journal } from "../bigquery/journal.ts";
import { CHANGED_MEANWHILE, isAgreed, type MigrateOptions } from "./migrate.ts";
import { checkTables } from "./preflight.ts";
import { begin, newStamp, ownTables, run, sweepBackups, unfinishedMigration } from "./run.ts";
import { survey, type DeployedWarehouse } from "./warehouse.ts";

export interface Backup extends Migration {
  readonly isFinished: boolean;
}

const SCRATCH = /^_starform_(new|old|moving)_/;

/** Lists the backups that have not expired, oldest first. */
export async function listBackups({ bigquery }: DeployedWarehouse): Promise<Backup[]> {
  const journal = new Journal(bigquery);
  const entries = (await journal.entries()).filter(({ isExpired }) => !isExpired);
  return Promise.all(entries.map(async ({ id, isFinished }) => ({ ...(await journal.read(id)), isFinished })));
}

/**
 * Puts the tables of one backup back, after taking a backup of them as they are now. Gives the migration that it ran,
 * if any.
 */
export async function restore(
  warehouse: DeployedWarehouse,
  id: string,
  options: MigrateOptions,
): Promise<Migration | undefined> {
  const journal = new Journal(warehouse.bigquery);
  const newest = (await journal.entries()).at(-1);
  const begun = newest && !newest.isFinished ? await journal.read(newest.id) : undefined;
  const isResumed = begun?.restores === id;
  const isAbandoned = begun && newest && !isResumed && newest.stepsDone < begun.snapshots.length;
  if (isAbandoned && options.dryRun) {
    if (begun.id !== id) await options.confirm(await propose(warehouse, id, options, begun.id));
    return undefined;
  }
  if (begun && (isResumed || isAbandoned)) {
    if (isResumed && !(await isAgreed(warehouse, options, begun))) return undefined;
    const resumed = await withWarehouseLock(
      warehouse,
      async (lock) => {
        const unfinished = await unfinishedMigration(journal);
        if (unfinished?.id !== begun.id || !isResumed) return undefined;
        await run(warehouse, unfinished.migration, unfinished.stepsDone, lock, options);
        return unfinished.migration;
      },
      options,
    );
    // A migration that stopped while taking its backup has changed nothing, so there is nothing to undo.
    if (resumed || (begun.id === id && !(await journal.entries()).some((entry) => entry.id === id))) return resumed;
  }

  const agreed = await propose(warehouse, id, options);
  if (!(await isAgreed(warehouse, options, agreed))) return undefined;
  const done = await withWarehouseLock(
    warehouse,
    async (lock) => {
      const migration = await propose(warehouse, id, options);
      if (JSON.stringify(migration.steps) !== JSON.stringify(agreed.steps)) throw new ServiceError(CHANGED_MEANWHILE);
      await begin(warehouse, migration, lock, options);
      return migration;
    },
    options,
  );
  await sweepBackups(warehouse);
  return done;
}

/**
 * Plans the restore. In a dry run, `abandoned` is the id of a migration that stopped while taking its backup. It is
 * ignored, because a real run would have discarded it by now.
 */
async function propose(
  warehouse: DeployedWarehouse,
  id: string,
  options: MigrateOptions,
  abandoned?: string,
): Promise<Migration> {
  const backups = (await listBackups(warehouse)).filter((backup) => backup.id !== abandoned);
  const target = backups.find((backup) => backup.id === id);
  if (!target) {
    const hint = didYouMean(
      id,
      backups.map((backup) => backup.id),
    );
    throw new InputError(
      `There is no snapshot ${JSON.stringify(id)}, or it has expired. ${hint}\`starform restore\` lists them.`,
    );
  }
  if (target.isOfHalfChanged) {
    throw new RefusedError(
      `The snapshot ${id} shows tables in the middle of a migration. Query its tables, ${BACKUP_PREFIX}${id}_*, where they are.`,
    );
  }
  const { previous: deployed, found } = await survey(warehouse);
  if (![undefined, id, abandoned].includes(found.unfinished)) {
    throw new RefusedError(
      `The migration ${found.unfinished} is unfinished. First finish it with \`starform migrate\`, or restore its own snapshot.`,
    );
  }
  await checkSaved(warehouse, target);

  const later = backups.filter((backup) => backup.id > id);
  const scratch = await ownTables(warehouse, (name) => !target.isFinished && SCRATCH.test(name));
  const migration = planRestore(target, { found, deployed, later, scratch }, await newStamp(warehouse, options));
  await checkTables(warehouse.bigquery.client, migration);
  return migration;
}

async function checkSaved(warehouse: DeployedWarehouse, { id, entries, ledgers }: Migration): Promise<void> {
  const saved = await ownTables(warehouse, (name) => name.startsWith(BACKUP_PREFIX + id));
  const present = new Set([...saved.bigquery.map(pathOf), ...saved.mysql]);
  const missing = [...entries.flatMap(({ before }) => before ?? []), ledgers]
    .flatMap(({ bigquery, mysql }) => [
      ...bigquery.map((table) => pathOf(backupOf(id, table))),
      ...(warehouse.mysql ? mysql.map((table) => mysqlBackupOf(id, table)) : []),
    ])
    .filter((name) => !present.has(name));
  if (missing.length > 0)
    throw new RefusedError(`The snapshot ${id} is incomplete: ${missing.join(", ")} is gone. Nothing was changed.`);
}

export interface RowCounts {
  readonly table: string;
  /** Each count is absent if there is no such table. */
  readonly now?: string;
  readonly saved?: string;
}

/** Counts the rows of each BigQuery table that a restore touches, as it is now and as it is in the backup. */
export function compareRowCounts(
  { bigquery: { client } }: DeployedWarehouse,
  { entries, restores = "" }: Migration,
): Promise<RowCounts[]> {
  const count = async (ref: TableRef | undefined): Promise<string | undefined> => {
    const table = ref && (await client.getTable(ref));
    return table && String((await client.query(countEveryRow(tableFromResource(table))))[0]?.n);
  };
  return Promise.all(
    entries.map(async ({ before, after }) => {
      const restored = byPart(after?.bigquery).final;
      return {
        table: (after ?? before)?.name ?? "",
        now: await count(byPart(before?.bigquery).final),
        saved: await count(restored && backupOf(restores, restored)),
      };
    }),
  );
}
