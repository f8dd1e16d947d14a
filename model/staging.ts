/**
 * Every load reaches its table through a staging table, which has the table's columns and a few of Starform's. The
 * value of `LOAD_COLUMN` tells apart the kinds of row there:
 *
 * - A positive id: a row of that load. A merge takes it once the ledger says that the load is committed.
 * - NULL or `UNBATCHED_LOAD`: an unbatched row, which a user's own INSERT put there. It needs no commit.
 * - `KEY_STATE_LOAD`: a key state, which is a tombstone or the key of an inferred member.
 *
 * In BigQuery, a table with history keeps its merged rows in staging too, as its versions. Those have a sequence
 * number. test/fixtures/merge-scripts/ shows each merge as a whole script.
 */
import { loadsDelete } from "./deletes.ts";
import { fitsMysqlRow } from "./mysql-row.ts";
import { hasHashedKeys, hasUnknownRow } from "./keys.ts";
import { isDimension } from "./traits.ts";
import type { Field, Partition, StagedTable, Table } from "./types.ts";

export const LOAD_COLUMN = "_starform_load";
export const LINE_COLUMN = "_starform_line";
export const STAGED_AT_COLUMN = "_starform_staged_at";
export const SEQUENCE_COLUMN = "_starform_sequence";
export const OP_COLUMN = "_starform_op";
export const AS_OF_COLUMN = "_starform_as_of";

/** The values of `OP_COLUMN`, which is NULL for an ordinary row. They are stored, so they never change. */
export const OP = { delete: "delete", inferredMember: "placeholder" } as const;

/**
 * The load id of the key states. A key state is a row that merges leave in staging to remember something that the table
 * cannot show. It is one of two kinds, by its `OP_COLUMN`:
 *
 * - A tombstone has the key and the version of a delete, so that an older row that arrives late cannot bring the key
 *   back.
 * - The key of an inferred member says that the table's row was made up for a fact, and that no real row has come yet.
 *
 * They are in staging so that a backup, a restore or a rename of a table carries them along.
 */
export const KEY_STATE_LOAD = -1;

/** A load is a set of rows that are staged, committed and merged together. */
export interface Load {
  /** Any positive 64-bit integer that no other load has. It does not decide the order of merging. */
  readonly id: string;
  readonly rows: number;
  /** Where the rows came from. A table with no key recognises a repeated load by this and by the `hash` of its rows. */
  readonly source?: string;
  readonly hash?: string;
}

/** The loads of one commit, which have consecutive ids. */
export interface LoadRange {
  readonly first: string;
  readonly last: string;
}

/**
 * `update` writes the keys that the table has, and `insert` the new ones. `merge` does both, and alone empties staging.
 */
export type MergeMode = "merge" | "update" | "insert";

/** What a merge can do with a staged row. If a key has several rows, each but the one that wins counts as `older`. */
export const OUTCOMES = ["added", "replaced", "older", "deleted"] as const;

/**
 * The load id of unbatched rows, which no load of Starform's staged. They need no commit, and are merged after the
 * loads. In the ledger, the events that belong to no load have this id too.
 */
export const UNBATCHED_LOAD = 0;

/** The source of the load that adds a dimension's unknown row, the row -1. It tells that load from the user's own. */
export const UNKNOWN_ROW_SOURCE = "starform:unknown-row";

/** The source of a snapshot that was given no time of export, and so is dated when it was loaded. */
export const UNDATED_SOURCE = "starform:undated";

/** The ledger records which loads are committed and which are merged. Each dataset has one, and so has MySQL. */
export const LEDGER_TABLE = "_starform_loads";

/** A merge deletes the rows of an uncommitted load once it is this old. BigQuery stops committing it a day earlier. */
export const ABANDONED_AFTER_DAYS = 7;

/** In either store, the warehouse lock lapses if its holder has not been heard from for this long. */
export const LEASE_SECONDS = 60;

/** The messages of some failures that our SQL raises. Callers match their codes, which are in sql/error-codes.ts. */
export const LOCKED_MESSAGE = "starform migrate holds the warehouse lock";

export const NULL_KEY_MESSAGE = "a staged row has NULL in its key. Delete or correct it, and merge again";

export const MERGED_MEANWHILE_MESSAGE = "the load has just been merged, so it cannot be withdrawn";

export const CLASH_MESSAGE = "two different ids have the same key";

/** What decides the statements of a merge, in either store. */
export interface MergeShape {
  readonly table: StagedTable;
  readonly mode: MergeMode;
  /** Whether staging has `OP_COLUMN` and `AS_OF_COLUMN`. A staging table of release 1 gets them at its next deploy. */
  readonly stagingHasOpColumns: boolean;
}

/**
 * Whether merges keep key states for the table. It needs tombstones if it has a version field; without one, the later
 * load simply wins. It needs the keys of inferred members if it has the unknown row.
 */
export const keepsKeyStates = ({ table, stagingHasOpColumns }: MergeShape): boolean =>
  stagingHasOpColumns && table.uniqueKey.length > 0 && (table.versionField !== undefined || hasUnknownRow(table));

/**
 * Gives the version field, unless it is part of the key. In that case a new version is a new row, so a key never has
 * two versions, and a snapshot must not change one.
 */
export const versionOutsideKey = ({ fields, uniqueKey, versionField }: Table): Field | undefined =>
  fields.find(({ name }) => name === versionField && !uniqueKey.includes(name));

/** Whether the table's rows are only ever added to. Loading a source twice would then double its rows. */
export const isAppended = ({ uniqueKey, snapshot }: StagedTable): boolean => uniqueKey.length === 0 && !snapshot;

/** Gives a dimension's natural key if its rows bring their own surrogate keys, since one id can then get two keys. */
export function sharableIds(table: StagedTable): readonly string[] {
  if (!isDimension(table) || hasHashedKeys(table) || table.idFields.some((id) => table.uniqueKey.includes(id)))
    return [];
  return table.idFields;
}

export const LOAD_FIELDS: readonly Field[] = [
  { name: LOAD_COLUMN, type: "INTEGER", mode: "NULLABLE", description: "The id of the load" },
  { name: LINE_COLUMN, type: "INTEGER", mode: "NULLABLE", description: "The row's position in its load" },
  { name: STAGED_AT_COLUMN, type: "TIMESTAMP", mode: "NULLABLE", description: "When the load began" },
  { name: SEQUENCE_COLUMN, type: "INTEGER", mode: "NULLABLE", description: "The load's place in the order of merging" },
];

export const OP_FIELD: Field = {
  name: OP_COLUMN,
  type: "STRING",
  mode: "NULLABLE",
  length: OP.inferredMember.length,
  description: "NULL for a row; else delete or placeholder",
};

/** The columns that differ from row to row of a load. */
export const rowFields = (fields: readonly Field[], usesOpColumns: boolean | undefined): readonly Field[] =>
  usesOpColumns ? [...fields, OP_FIELD] : fields;

export const OP_FIELDS: readonly Field[] = [
  OP_FIELD,
  { name: AS_OF_COLUMN, type: "TIMESTAMP", mode: "NULLABLE", description: "Of a snapshot: when it was taken" },
];

/** Whether the table's ordinary loads need `OP_FIELDS`, because they can hold deletes or inferred members. */
export const needsOpColumns = (table: StagedTable): boolean => loadsDelete(table) || hasUnknownRow(table);

/** A dimension that only just fits a MySQL row leaves its staging no room for `OP_FIELDS`, and so takes no deletes. */
export const hasRoomForOpColumns = (table: StagedTable): boolean => fitsMysqlRow(stagingFields(table));

/** No staging column is REQUIRED: rows are checked before they get here, and old versions predate later columns. */
export function stagingFields(table: StagedTable): Field[] {
  const relaxed = table.fields.map((field): Field =>
    field.mode === "REQUIRED" ? { ...field, mode: "NULLABLE" } : field,
  );
  return [...relaxed, ...LOAD_FIELDS, ...OP_FIELDS];
}

/** Staging that keeps history is partitioned by arrival, so that a merge reads only the newest part. */
export function stagingPartition(table: StagedTable): Partition | undefined {
  return table.history ? { kind: "time", field: STAGED_AT_COLUMN, by: "DAY", requireFilter: false } : undefined;
}

/**
 * Gives the columns that a newer row replaces. An UPDATE must set something, so a table that is all key sets its key.
 */
export function updatedFields({ fields, uniqueKey }: StagedTable): readonly Field[] {
  const others = fields.filter(({ name }) => !uniqueKey.includes(name));
  return others.length > 0 ? others : fields;
}

/** An id that no load in the ledger has. Asking for the loads that were merged after it gives all of them. */
export const NO_LOAD = "-1";
