/** Lists the loads that are committed and not merged, and withdraws one. */
import { InputError } from "../model/errors.ts";
import { UNDATED_SOURCE } from "../model/staging.ts";
import type { StagedTable } from "../model/types.ts";
import { counted } from "../model/counts.ts";
import { WATERMARK_PREFIX } from "../sql/sync-watermark.ts";
import { type WaitOptions, whenUnlocked } from "./lock.ts";
import { tableStoresOf, type SqlStores } from "./sql-stores.ts";
import type { WaitingLoad } from "./store.ts";

const MOST_LISTED = 10;

export function listWaiting(loads: readonly WaitingLoad[]): string {
  const lines = loads.slice(0, MOST_LISTED).map(({ id, rows, source, stagedAt }) => {
    const from = source === undefined || source === UNDATED_SOURCE ? "" : ` from ${JSON.stringify(source)}`;
    return `  ${id}: ${counted(rows, "row")}${from}, staged at ${stagedAt.replace(/\.\d+/, "")}`;
  });
  const more = loads.length > MOST_LISTED ? [`  and ${counted(loads.length - MOST_LISTED, "later load")}`] : [];
  return ["These loads wait, oldest first:", ...lines, ...more].join("\n");
}

/** Withdraws a load from every store, as if it had never been committed. */
export async function discardLoad(
  stores: SqlStores,
  table: StagedTable,
  id: string,
  options: WaitOptions,
): Promise<WaitingLoad> {
  const { all } = tableStoresOf(stores, table);
  const others: WaitingLoad[] = [];
  // Every store is asked, because a load that was made in one store alone is committed there, whichever store leads.
  for (const store of all) {
    const waiting = await store.ledger.waiting(table);
    const load = waiting.find((candidate) => candidate.id === id);
    others.push(...waiting);
    if (!load) continue;
    // If this load is a sync, a later sync's watermark would claim that its entities were loaded. So all watermarks are
    // forgotten.
    if (load.source?.startsWith(WATERMARK_PREFIX)) await store.ledger.forgetSources(table, WATERMARK_PREFIX);
    await whenUnlocked(() => store.ledger.discard(table, id), options);
    const batch = { table, stagedAt: load.stagedAt };
    for (const other of all) if (other !== store) await other.staging.remove(batch, [id]);
    return load;
  }
  throw new InputError(
    others.length === 0
      ? `No load of ${table.table} waits to be merged, so nothing was discarded. A merged load cannot be withdrawn.`
      : `${JSON.stringify(id)} is no waiting load of ${table.table}, so nothing was discarded.\n${listWaiting(others)}`,
  );
}
