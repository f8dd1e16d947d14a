import { tablesOf } from "../model/tables.ts";
import type { Model } from "../model/types.ts";
import { downstreamOf } from "../model/upstream.ts";
import type { Change } from "./change.ts";

/**
 * Adds to each change of a column the tables that are made from its table. A new column counts too, since `SELECT *`
 * passes it on.
 */
export function withDownstream(changes: readonly Change[], model: Model): Change[] {
  const tables = new Map(tablesOf(model).map((table) => [table.table, table]));
  const found = new Map<string, string[]>();
  return changes.map((change) => {
    const table = tables.get(change.table);
    if (!table || change.column === undefined || change.class === "drift") return change;
    const downstream = found.get(table.table) ?? downstreamOf(model, table).map((other) => other.table);
    found.set(table.table, downstream);
    return downstream.length > 0 ? { ...change, downstream } : change;
  });
}
