/** The entities that have changed since a revision, as rows. `starform sync` and the pipelines both read them here. */
import type { Field, Value } from "../../model/types.ts";
import type { DatastoreClient, Query, StoredEntity } from "../datastore/client.ts";
import { typedProperty } from "../datastore/entities.ts";
import { readProperties } from "../datastore/read.ts";

export interface ChangedEntity {
  /** Its place among all the entities that the query gives, from 1. */
  readonly line: number;
  readonly row: Record<string, unknown>;
  readonly entity: StoredEntity;
}

export interface PageOfChanges {
  /** How many entities have been read so far, changed or not. */
  readonly read: number;
  readonly changed: readonly ChangedEntity[];
}

/** Datastore cannot filter by revision, so every entity of the query is read. With `skipped` 0, all count as changed. */
export async function* changedEntities(
  datastore: DatastoreClient,
  kind: string,
  query: Query,
  fields: readonly Field[],
  skipped: bigint,
): AsyncGenerator<PageOfChanges> {
  let read = 0;
  for await (const entities of datastore.pages(kind, query)) {
    const changed = entities.flatMap((entity, index) =>
      skipped > 0n && entity.revision <= skipped
        ? []
        : { line: read + index + 1, row: readProperties(fields, entity.properties), entity },
    );
    read += entities.length;
    yield { read, changed };
  }
}

/** The entities whose version is at least `least`. Datastore's built-in index serves an inequality on one property. */
export function sinceQuery(version: Field, least: Value): Query {
  const property = { name: version.name };
  return {
    filter: { propertyFilter: { property, op: "GREATER_THAN_OR_EQUAL", value: typedProperty(version, least) } },
  };
}
