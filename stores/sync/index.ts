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
import { entityFields } from "../datastore/entities.ts";
import { keyText } from "../datastore/keys.ts";
import { loadInputs, type LoadOptions } from "../load/index.ts";
import { type MergeOptions, mergeTable } from "../merge.ts";
import type { SqlStores } from "../sql-stores.ts";
import { changedEntities, sinceQuery } from "./changes.ts";
import { deletedMembers } from "./deleted.ts";
import { readWatermark, skippedRevision } from "./watermark.ts";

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
  /** Takes each entity that does not fit the table, so that the others are carried. Without it, one such entity stops the sync. */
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
  const watermark = await readWatermark(stores, datastore.settings, dimension);
  // The revision is taken before the first page, so that what is written while the pages are read is carried next time.
  const now = await datastore.currentRevision();
  const skipped = skippedRevision(watermark, now, full || snapshot);
  // A sync that reads everything again also meets the entities of rows that were deleted since they were carried.
  const carriedBefore = skipped > 0n || snapshot || watermark.lastRevision > now ? 0n : watermark.lastRevision;
  const isDeleted = carriedBefore > 0n ? await deletedMembers(stores, dimension) : undefined;

  const fields = entityFields(model, dimension);
  const names = new WeakMap<object, Key>();
  let read = 0;

  async function* changedRecords(): AsyncGenerator<RawRecord[]> {
    for await (const page of changedEntities(datastore, dimension.name, query, fields, skipped)) {
      // If the entity of a deleted row were carried again, it would be dated now, and so undo the delete.
      const wanted = page.changed.filter(({ row, entity }) => !(entity.revision <= carriedBefore && isDeleted?.(row)));
      for (const { row, entity } of wanted) names.set(row, entity.key);
      read = page.read;
      if (wanted.length > 0) yield wanted.map(({ line, row }) => ({ line, row }));
      onProgress?.(read);
    }
  }

  const records = changedRecords();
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
      model,
      waitSeconds,
      onNotice,
      beganAt,
      hasOwnNames: true,
      asOf: options.asOf,
      allowDelete: options.allowDelete,
      wording: options.wording,
      source: since === undefined ? watermark.sourceAt(now) : undefined,
      // A missing member is added to another table, which gives the entity that refers to it no new revision. So the
      // watermark stays where it is, and the next sync tries that entity again.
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

/** The entities that a sync reads. It refuses a `since` that the dimension cannot be read by. */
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
  return sinceQuery(field, value);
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
