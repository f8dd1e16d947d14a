import { loadsDelete } from "../../model/deletes.ts";
import { InputError, UsageError } from "../../model/errors.ts";
import { quote } from "../../model/suggest.ts";
import { findDimension } from "../../model/tables.ts";
import { isSeeded, isStaged } from "../../model/traits.ts";
import type { Model, ModelDimension } from "../../model/types.ts";
import { BadRowsError, type RejectedRow } from "../../rows/bad-rows.ts";
import type { RawRecord } from "../../rows/records.ts";
import { convertValue, Refusal, type RowProblem } from "../../rows/values/index.ts";
import type { DatastoreClient, Key, Query } from "../datastore/client.ts";
import { entityFields, typedProperty } from "../datastore/entities.ts";
import { keyText } from "../datastore/keys.ts";
import { readProperties } from "../datastore/read.ts";
import { loadInputs, type LoadOptions } from "../load/index.ts";
import { type MergeOptions, mergeTable } from "../merge.ts";
import type { SqlStores } from "../sql-stores.ts";
import { deletedMembers } from "./deleted.ts";
import { readWatermark } from "./watermark.ts";

export interface BadEntity {
  /** Such as `Station "7" / Car "12"`. */
  readonly entity: string;
  readonly problems: readonly RowProblem[];
  /** Its properties that the table takes. */
  readonly row: object;
}

export interface SyncOptions extends MergeOptions, Pick<LoadOptions, "asOf" | "allowDelete" | "wording"> {
  /** Carries every entity, changed or not. */
  readonly full?: boolean;
  /** Reads only the entities whose version field is indexed and at least this. Later syncs take no account of such a run. */
  readonly since?: string;
  /** With it, the other entities are carried. Without it, one that does not fit the table stops the sync. */
  readonly onBadEntity?: (entity: BadEntity) => void;
  /** Called after each page, with the number of entities read so far. */
  readonly onProgress?: (read: number) => void;
}

export interface SyncResult {
  readonly read: number;
  /** The new and changed entities that were staged and merged. */
  readonly carried: number;
  readonly rejected: number;
  /** Of a table with `snapshot` or `delete_when`: the rows that it lost. */
  readonly deleted?: number;
}

/** Refuses a dimension that has nothing to sync. */
export function syncedDimension(model: Model, key: string): ModelDimension {
  const dimension = findDimension(model, key);
  if (isStaged(dimension)) return dimension;
  throw new InputError(
    isSeeded(dimension)
      ? `${dimension.table} is generated, so \`pulumi up\` fills its tables.`
      : `${dimension.table} has no table to sync to: it lives in Datastore only.`,
  );
}

/**
 * Carries a dimension's entities to its tables as one load. What has changed is told by Datastore's own revisions,
 * not by a property, which a writer may leave out, leave alone or set to the past. Safe to repeat after a crash.
 * Without a model, no reference is looked up.
 */
export async function syncDimension(
  stores: SqlStores,
  datastore: DatastoreClient,
  dimension: ModelDimension,
  options: SyncOptions & { readonly model?: Model } = {},
): Promise<SyncResult> {
  const { full, since, onBadEntity, onProgress, waitSeconds, onNotice, model } = options;
  const { snapshot = false } = dimension;
  const query = queryOf(dimension, since);
  const beganAt = new Date().toISOString();
  const mark = await readWatermark(stores, datastore.settings, dimension);
  // Taken before the first page, so that what is written while the pages are read is carried next time.
  const now = await datastore.currentRevision();
  // A mark from the future belongs to a database that has since been replaced.
  const known = full || snapshot || mark.revision > now ? 0n : mark.revision;
  const carriedBefore = known > 0n || snapshot || mark.lastRevision > now ? 0n : mark.lastRevision;
  const isDeleted = carriedBefore > 0n ? await deletedMembers(stores, dimension) : undefined;

  const fields = entityFields(model, dimension);
  const names = new WeakMap<object, Key>();
  let read = 0;

  async function* changedEntities(): AsyncGenerator<RawRecord[]> {
    for await (const entities of datastore.pages(dimension.name, query)) {
      const records = entities.flatMap(({ key, properties, revision }, index) => {
        if (known > 0n && revision <= known) return [];
        const row = readProperties(fields, properties);
        // Carried again, it would be dated now, and so undo the delete.
        if (revision <= carriedBefore && isDeleted?.(row)) return [];
        names.set(row, key);
        return [{ line: read + index + 1, row }];
      });
      read += entities.length;
      if (records.length > 0) yield records;
      onProgress?.(read);
    }
  }

  const records = changedEntities();
  const head = await records.next();
  if (head.done && !snapshot) {
    // The last run may have stopped after its load was committed.
    await mergeTable(stores, dimension, { waitSeconds, onNotice });
    return { read, carried: 0, rejected: 0, ...(loadsDelete(dimension) && { deleted: 0 }) };
  }

  const asEntity = ({ row, problems }: RejectedRow): BadEntity => ({
    entity: keyText(names.get(row) ?? {}),
    problems,
    row,
  });
  const references = dimension.fields.flatMap((field) => (field.references ? field.name : []));
  let awaitsMember = false;
  const result = await loadInputs(
    stores,
    dimension,
    [{ read: () => (head.done ? records : prepend(head.value, records)) }],
    {
      ...{ model, waitSeconds, onNotice, beganAt, hasOwnNames: true },
      ...{ asOf: options.asOf, now: beganAt, allowDelete: options.allowDelete, wording: options.wording },
      source: since === undefined ? mark.sourceAt(now) : undefined,
      // What mends a reference is a change to another table, which gives the entity no new revision.
      isPartial: () => awaitsMember,
      onBadRow:
        onBadEntity &&
        ((row) => {
          awaitsMember ||= row.problems.some(({ column }) => references.includes(column));
          onBadEntity(asEntity(row));
        }),
    },
  ).catch((error: unknown) => {
    throw error instanceof BadRowsError ? refusal(dimension, error.rows.map(asEntity), error.count) : error;
  });
  const { loaded, added = loaded, replaced = 0, deleted = 0, rejected } = result;
  return { read, carried: snapshot ? added + replaced : loaded, rejected, ...(loadsDelete(dimension) && { deleted }) };
}

async function* prepend<T>(first: T, rest: AsyncIterable<T>): AsyncGenerator<T> {
  yield first;
  yield* rest;
}

/** With `since`, an inequality on one property, which Datastore's built-in index serves. */
export function queryOf({ fields, versionField, table, snapshot }: ModelDimension, since: string | undefined): Query {
  if (since === undefined) return {};
  if (snapshot) {
    throw new UsageError(
      `${table} is a snapshot, so a sync reads every entity. Leave out --since, or sync only the others.`,
    );
  }
  const field = fields.find(({ name }) => name === versionField);
  if (field?.type !== "TIMESTAMP" && field?.type !== "INTEGER") {
    throw new UsageError(`--since needs a version field of type TIMESTAMP or INTEGER, and ${table} has none.`);
  }
  const value = convertValue({ ...field, mode: "REQUIRED" }, since);
  if (value instanceof Refusal)
    throw new UsageError(`--since is compared with ${table}.${field.name}: ${value.reason}.`);
  const propertyFilter = {
    property: { name: field.name },
    op: "GREATER_THAN_OR_EQUAL",
    value: typedProperty(field, value),
  } as const;
  return { filter: { propertyFilter } };
}

function refusal({ table, snapshot }: ModelDimension, entities: readonly BadEntity[], total: number): InputError {
  const lines = entities.flatMap(({ entity, problems }) =>
    problems.map(({ column, reason }) => `${entity}, column ${quote(column)}: ${reason}.`),
  );
  const count = total === 1 ? "1 entity does" : `${total} entities do`;
  const shown = total > entities.length ? ` (the first ${entities.length} are shown)` : "";
  const otherwise = snapshot ? ": a snapshot must be whole" : ", or pass --rejects FILE to carry the rest";
  return new InputError(
    `${lines.join("\n")}\n${count} not fit ${table}${shown}, so nothing was carried to it. Correct the entities or the schema${otherwise}.`,
  );
}
