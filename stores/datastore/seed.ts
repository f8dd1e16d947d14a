import { generateRows } from "../../model/generate/index.ts";
import { renderLookup } from "../../model/lookup.ts";
import type { GeneratedDimension, Row } from "../../model/types.ts";
import { DatastoreClient, type Key, type Mutation } from "./client.ts";
import { toProperties } from "./entities.ts";
import { childKey } from "./keys.ts";
import type { DatastoreSettings } from "../settings.ts";
import type { Seed } from "../seed.ts";

/** Datastore takes at most this many writes in one commit. */
const BATCH_SIZE = 500;

/** Datastore has no transaction this large, so a reader may see some of the entities before the rest. */
export function datastoreSeed(settings: DatastoreSettings, dimension: GeneratedDimension): Seed {
  const client = new DatastoreClient(settings);

  // A deploy runs before any ancestor has been loaded, so the ancestor is not looked up, and is assumed to be at the root.
  function keyOf(row: Row): Key {
    const { ancestor, name, keyField } = dimension;
    const textOf = (property: string): string => String(row[property]);
    const parent = ancestor && childKey(undefined, ancestor.kind, renderLookup(ancestor.lookup, textOf));
    return childKey(parent, name, textOf(keyField));
  }

  async function inBatches(mutationOf: (row: Row) => Mutation): Promise<void> {
    const batch: Mutation[] = [];
    for (const row of generateRows(dimension)) {
      if (batch.push(mutationOf(row)) === BATCH_SIZE) await client.commit(batch.splice(0));
    }
    if (batch.length > 0) await client.commit(batch);
  }

  return {
    fill: () => inBatches((row) => ({ upsert: { key: keyOf(row), properties: toProperties(dimension, row) } })),

    remove: () => inBatches((row) => ({ delete: keyOf(row) })),

    async count() {
      let count = 0;
      for await (const keys of client.keys(dimension.name)) count += keys.length;
      return count;
    },
  };
}
