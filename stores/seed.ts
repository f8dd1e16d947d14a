import { generateRows } from "../model/generate/index.ts";
import { addedRows } from "../model/generate/unknown-row.ts";
import type { GeneratedDimension } from "../model/types.ts";
import type { SqlStore } from "./store.ts";
import { holdsUnknownRow } from "./unknown-row.ts";

/** A generated dimension's rows in a SQL store or in Datastore. */
export interface Seed {
  /** Adds the missing rows and corrects the others. It is safe to repeat. */
  fill(): Promise<void>;
  /** Counts the rows that are there now. It gives 0 if the table itself is gone. */
  count(): Promise<number>;
  /** Removes the generated rows. Only Datastore needs this, because elsewhere they are dropped with their table. */
  remove?(): Promise<void>;
}

export function sqlSeed(store: SqlStore, dimension: GeneratedDimension): Seed {
  const { reads } = store;
  return {
    async fill() {
      const added = addedRows(dimension);
      // If someone has added the unknown row by hand, it keeps its values.
      const lacking = added.length > 0 && !(await holdsUnknownRow(store, dimension)) ? added : [];
      await store.seed(dimension, function* () {
        yield* lacking;
        yield* generateRows(dimension);
      });
    },
    count: async () => ((await reads.exists(dimension, dimension.table)) ? reads.count(dimension, dimension.table) : 0),
  };
}
