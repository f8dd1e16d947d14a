/** Gives a model dimension its row -1 before any load needs it. */
import { unknownRow } from "../model/generate/unknown-row.ts";
import { UNKNOWN_KEY } from "../model/keys.ts";
import { OP, OP_COLUMN, UNKNOWN_ROW_SOURCE } from "../model/staging.ts";
import type { StagedTable, Table } from "../model/types.ts";
import { LIVE_COLUMN } from "../sql/lookup.ts";
import { asStep } from "./job-scope.ts";
import { StagedBatch } from "./load/publish.ts";
import { newLoadId } from "./load/staging.ts";
import { tableStoresOf, type SqlStores } from "./sql-stores.ts";
import type { SqlStore } from "./store.ts";

export async function holdsUnknownRow({ reads }: SqlStore, table: Table): Promise<boolean> {
  const by = table.fields.filter(({ name }) => table.uniqueKey.includes(name));
  const [found] = by;
  if (!found || !(await reads.exists(table, table.table))) return false;
  let isThere = false;
  await reads.lookUp({ table, found, by }, [[UNKNOWN_KEY]], (row) => {
    // Under `deleted_field` a deleted row is still in the table.
    isThere ||= row[found.name] === UNKNOWN_KEY && (Number(row[LIVE_COLUMN]) === 1 || table.deletedField !== undefined);
  });
  return isThere;
}

export async function lacksUnknownRow(stores: SqlStores, table: StagedTable): Promise<boolean> {
  const held = await Promise.all(tableStoresOf(stores, table).all.map((store) => holdsUnknownRow(store, table)));
  return held.includes(false);
}

/** The row is staged as an inferred member. So a merge adds it only once, and never changes a row -1 that is there. */
export function addUnknownRow(stores: SqlStores, table: StagedTable): Promise<void> {
  return asStep("seed", table, async () => {
    if (!(await lacksUnknownRow(stores, table))) return;
    const staged = new StagedBatch(stores, { table, stagedAt: new Date().toISOString(), usesOpColumns: true });
    const load = { id: String(newLoadId()), rows: 1, source: UNKNOWN_ROW_SOURCE };
    try {
      await staged.begin({});
      staged.add([{ ...unknownRow(table), [OP_COLUMN]: OP.inferredMember }], load.id, 1);
      await staged.finish([load], [load]);
      // A merge would also take the loads that wait. They may delete rows, which a deploy must never do, so the row waits with them.
      const waiting = await tableStoresOf(stores, table).leader.ledger.waiting(table);
      await staged.publish([load], { merge: waiting.every(({ source }) => source === UNKNOWN_ROW_SOURCE) });
    } finally {
      await staged.close();
    }
  });
}
