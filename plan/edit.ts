import { tablesOf, withLists } from "../model/tables.ts";
import type { Model } from "../model/types.ts";
import { datasetNames } from "../sql/names.ts";
import type { Change } from "./change.ts";
import { withDownstream } from "./downstream.ts";
import { planChanges } from "./make-plan.ts";
import { type Layout, layoutOf, type OptionalStores } from "./layout.ts";

/** The changes from one schema to another, for a warehouse with no transform. */
export function planEdit(before: Model, after: Model, stores?: OptionalStores): Change[] {
  const skipped = untouched(before, after);
  const [previous, wanted] = [before, after].map((model) => {
    const edited = withLists(model, (entries) => entries.filter(({ table }) => !skipped.has(table)));
    return layoutOf(edited, datasetNames(), stores);
  }) as [Layout, Layout];
  return withDownstream(planChanges(previous, wanted, { previous }), after);
}

/**
 * Names the tables that the edit cannot affect, and that need no comparing. In a large schema that is nearly all of
 * them.
 */
function untouched(before: Model, after: Model): Set<string> {
  if (before.timeZone !== after.timeZone) return new Set();
  const earlier = new Map(tablesOf(before).map((table) => [table.table, table]));
  const same = new Set(
    tablesOf(after)
      .filter((table) => JSON.stringify(table) === JSON.stringify(earlier.get(table.table)))
      .map(({ table }) => table),
  );
  // An unchanged table is still compared if a `renamed_from` involves it, or if it is at either end of a foreign key.
  for (const table of [...tablesOf(before), ...tablesOf(after)]) {
    if (table.renamedFrom.length > 0) for (const name of [table.table, ...table.renamedFrom]) same.delete(name);
    if (table.kind === "fact" && table.foreignKeys) {
      for (const name of [table.table, ...table.fields.map(({ references = "" }) => references)]) same.delete(name);
    }
  }
  // Comparing an edited table needs the dimensions that it refers to.
  const edited = [...tablesOf(before), ...tablesOf(after)].filter(({ table }) => !same.has(table));
  for (const { references = "" } of edited.flatMap(({ fields }) => fields)) same.delete(references);
  return same;
}
