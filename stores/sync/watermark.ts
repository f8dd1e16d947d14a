import type { ModelDimension } from "../../model/types.ts";
import { WATERMARK_PREFIX, watermarkScope } from "../../sql/sync-watermark.ts";
import { latestSource } from "../ledger.ts";
import type { DatastoreSettings } from "../settings.ts";
import { SQL_STORE_NAMES, type SqlStores } from "../sql-stores.ts";

export interface Watermark {
  /** Every entity up to this revision has been carried. It is 0 if no entity is known to have been. */
  readonly revision: bigint;
  /** Where the last sync got to, even if the tables or their columns have changed since. */
  readonly lastRevision: bigint;
  /** The `source` for a load that brings the watermark to `revision`. */
  sourceAt(revision: bigint): string;
}

export async function readWatermark(
  stores: SqlStores,
  database: DatastoreSettings,
  dimension: ModelDimension,
): Promise<Watermark> {
  const [last, ...created] = await Promise.all([
    latestSource(stores, dimension, WATERMARK_PREFIX),
    ...SQL_STORE_NAMES.map((name) => stores[name]?.reads.createdAt(dimension)),
  ]);
  return watermarkOf(watermarkScope(database, dimension), created, last);
}

/**
 * `created` says when the table was made in each SQL store, and `last` is the `source` of the last sync's load. That
 * source counts only if it was written for the same scope and the same tables.
 */
export function watermarkOf(scope: string, created: readonly (string | undefined)[], last = ""): Watermark {
  const stem = `${scope}:${created.join(":")}:`;
  const lastRevision = BigInt(/:(\d+)$/.exec(last)?.[1] ?? 0);
  const revision = last === `${stem}${lastRevision}` ? lastRevision : 0n;
  return { revision, lastRevision, sourceAt: (next) => `${stem}${next}` };
}

/** The revision up to which a sync may skip entities. `now` is Datastore's present revision. */
export function skippedRevision({ revision }: Watermark, now: bigint, isFull = false): bigint {
  // A watermark from the future belongs to a database that has since been replaced.
  return isFull || revision > now ? 0n : revision;
}
