import { InputError } from "../model/errors.ts";
import type { StagedTable } from "../model/types.ts";
import { stagingName } from "../sql/names.ts";
import { LOAD_COLUMN, type LoadRange } from "../model/staging.ts";
import { type WaitOptions, whenUnlocked } from "./lock.ts";
import { isFaultOfSql } from "./sql-faults.ts";
import { type TableStores, tableStoresOf, type SqlStores } from "./sql-stores.ts";
import type { FailedMerge, MergeOutcome, Tally, WaitingLoad } from "./store.ts";
import { listWaiting } from "./waiting-loads.ts";

export interface MergeOptions {
  /** How long to wait while `starform migrate` holds the warehouse lock. Default: 600. */
  readonly waitSeconds?: number;
  /** This is called with anything that is worth knowing but is no failure. */
  readonly onNotice?: (message: string) => void;
}

export interface MergeResult {
  /** The rows that were added or replaced in BigQuery, of every load that waited. MySQL does not count them. */
  readonly written?: number;
}

export const NOTHING_MERGED: Tally = { added: 0, replaced: 0, older: 0, deleted: 0 };

export const waitOptions = ({ waitSeconds, onNotice }: MergeOptions): WaitOptions => ({
  waitSeconds,
  onWait: onNotice,
});

/**
 * Merges what is staged, in each store that has the table. If an earlier merge died between the two stores, this
 * finishes it.
 */
export async function mergeTable(
  stores: SqlStores,
  table: StagedTable,
  options: MergeOptions = {},
): Promise<MergeResult> {
  const { written } = await mergeAndReport(stores, table, undefined, options);
  return { written };
}

/**
 * Like `mergeTable`, but also gives the tally of the loads `report`, which have just been committed. `merged` is the
 * outcome of the leader's merge, if `commitAndMerge` has already tried it.
 */
export async function mergeAndReport(
  stores: SqlStores,
  table: StagedTable,
  report: LoadRange | undefined,
  options: MergeOptions,
  merged?: MergeOutcome | FailedMerge,
): Promise<MergeOutcome> {
  const tableStores = tableStoresOf(stores, table);
  const { leader } = tableStores;
  let waiting: WaitingLoad[] | undefined;
  try {
    const merge = async (): Promise<MergeOutcome> => {
      if (merged && "failure" in merged) throw merged.failure;
      return merged ?? leader.merge(table, { mode: "merge", report, followerAt: await followerAt(tableStores, table) });
    };
    const merging = whenUnlocked(merge, waitOptions(options));
    const outcome = await merging.catch(async (error: unknown) => {
      if (!isRefusal(error)) throw error;
      // The loads before the one that failed may be merged, so the follower catches up with those. An error in either
      // of these two steps must not hide the merge's own.
      await follow(tableStores, table, { ...options, isAll: false }).catch(() => undefined);
      waiting = await leader.ledger.waiting(table).catch(() => undefined);
      if (waiting) error.message += `\n${whatWaits(table, waiting)}`;
      throw error;
    });
    await follow(tableStores, table, { ...options, isAll: true }, outcome.loads);
    if (outcome.sharedIds !== undefined) {
      options.onNotice?.(
        `In ${table.table}, ${outcome.sharedIds}. A row that refers to such an id is rejected. Delete one of the keys.`,
      );
    }
    return outcome;
  } catch (error) {
    if (report && !waiting && error instanceof Error)
      error.message += `\nThe rows are safe in staging. Run \`starform merge ${table.table}\` to finish.`;
    throw error;
  }
}

/**
 * Gives the last load that the follower has merged. The leader's merge then lists the later ones in its own result,
 * which saves a query. If the follower cannot be reached, this gives nothing, so that the leader still merges.
 */
export const followerAt = async ({ follower }: TableStores, table: StagedTable): Promise<string | undefined> =>
  follower?.lastMerged(table).catch(() => undefined);

async function follow(
  { leader, follower }: TableStores,
  table: StagedTable,
  options: MergeOptions & { readonly isAll: boolean },
  known?: string,
): Promise<void> {
  if (!follower) return;
  const loads = known ?? (await leader.mergedAfter(table, await follower.lastMerged(table)));
  try {
    await whenUnlocked(() => follower.follow(table, loads, options.isAll), waitOptions(options));
  } catch (error) {
    if (isRefusal(error) && loads !== "[]") {
      error.message +=
        `\n${leader.title} has merged the loads ${loads}, and ${follower.title} has not. There, their rows are in ` +
        `${stagingName(table.table)}, with those ids in ${LOAD_COLUMN}. Correct the table or the rows.`;
    }
    throw error;
  }
}

/** Whether the store will fail in the same way until the rows or the table change. */
const isRefusal = (error: unknown): error is Error => error instanceof InputError || isFaultOfSql(error);

function whatWaits({ table }: StagedTable, waiting: readonly WaitingLoad[]): string {
  if (!waiting[0]) return "Every load is merged. Only rows that were put in staging by other means may be left.";
  return (
    `${listWaiting(waiting)}\nTheir rows are safe in staging. Remove the cause and run \`starform merge ${table}\`, ` +
    `or withdraw a load: \`starform merge ${table} --discard ${waiting[0].id}\`.`
  );
}
