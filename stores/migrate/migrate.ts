import { RefusedError, ServiceError } from "../../model/errors.ts";
import type { Model } from "../../model/types.ts";
import { type Change, isRefused, needsMigrate } from "../../plan/change.ts";
import { makePlan } from "../../plan/make-plan.ts";
import { type Migration, planMigration } from "../../plan/migration.ts";
import { renderText } from "../../plan/render.ts";
import { withWarehouseLock } from "../lock.ts";
import { withContents } from "./contents.ts";
import { Journal } from "../bigquery/journal.ts";
import { checkDeletedRows, checkGeneratedRows, checkTables } from "./preflight.ts";
import { begin, newStamp, run, type MigrationRunOptions, sweepBackups, unfinishedMigration } from "./run.ts";
import { survey, type DeployedWarehouse } from "./warehouse.ts";

export interface MigrateOptions extends MigrationRunOptions {
  /**
   * This is called before anything is changed, and says whether to go ahead. `changes` is absent for a migration that
   * is resumed.
   */
  readonly confirm: (migration: Migration, changes?: readonly Change[]) => Promise<boolean>;
  /** A dry run stops after `confirm`, whatever that answers. It does not even drop expired backups. */
  readonly dryRun?: boolean;
}

interface Proposal {
  readonly migration?: Migration;
  readonly changes?: readonly Change[];
}

/**
 * Finishes any migration that was interrupted, then makes the changes that `model` still needs. Gives the migrations
 * that it ran.
 */
export async function migrate(
  warehouse: DeployedWarehouse,
  model: Model,
  options: MigrateOptions,
): Promise<Migration[]> {
  const journal = new Journal(warehouse.bigquery);
  const propose = async (): Promise<Proposal> => {
    const { previous, wanted, found } = await survey(warehouse, model);
    if (found.unfinished !== undefined) return { migration: await journal.read(found.unfinished) };
    const plan = makePlan(
      found,
      wanted,
      await withContents(warehouse, found, wanted, { previous, adopt: warehouse.adopt }),
    );
    const refused = plan.changes.filter(isRefused);
    if (refused.length > 0) throw new RefusedError(`${renderText(refused)}\n\nNothing was changed.`);
    const changes = plan.changes.filter(needsMigrate);
    if (changes.length === 0) return {};
    const migration = planMigration(plan, found, previous, wanted, await newStamp(warehouse, options));
    await checkTables(warehouse.bigquery.client, migration);
    await checkGeneratedRows(warehouse.bigquery.client, plan);
    await checkDeletedRows(warehouse.bigquery.client, plan);
    return { migration, changes };
  };

  const done: Migration[] = [];
  for (let isLast = false; !isLast;) {
    // The lock stops every load, so it is taken only once there is something to do and the user has agreed to it.
    const { migration: agreed, changes } = await propose();
    if (!agreed) break;
    if (!(await isAgreed(warehouse, options, agreed, changes))) return done;
    isLast = await withWarehouseLock(
      warehouse,
      async (lock) => {
        const unfinished = await unfinishedMigration(journal);
        if (unfinished) {
          if (unfinished.id !== agreed.id) return false;
          await run(warehouse, unfinished.migration, unfinished.stepsDone, lock, options);
          done.push(unfinished.migration);
          // After a resumed restore, going on to migrate would make the very changes that the user has just undone.
          return agreed.command === "restore";
        }
        if (!changes) return agreed.command === "restore";
        const { migration } = await propose();
        if (!migration) return true;
        if (JSON.stringify(migration.steps) !== JSON.stringify(agreed.steps)) throw new ServiceError(CHANGED_MEANWHILE);
        await begin(warehouse, migration, lock, options);
        done.push(migration);
        return true;
      },
      options,
    );
  }
  if (!options.dryRun) await sweepBackups(warehouse);
  return done;
}

export async function isAgreed(
  { state }: DeployedWarehouse,
  { confirm, dryRun }: MigrateOptions,
  migration: Migration,
  changes?: readonly Change[],
): Promise<boolean> {
  await state.checkNoDeployPending();
  return (await confirm(migration, changes)) && !dryRun;
}

export const CHANGED_MEANWHILE =
  "The warehouse changed after the steps were shown, so none was run. Run the command again.";
