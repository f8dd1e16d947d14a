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

/** What a staged row can be, other than a row. */
export const OP = { delete: "delete", inferredMember: "placeholder" } as const;

/**
 * Stands for the marks, which stay in staging so that whatever carries a table carries them: the key and version of
 * each delete that is in force, and the key of each row that is only a placeholder.
 */
export const TOMBSTONE_LOAD = -1;

/** One run of rows into staging. */
export interface Load {
  /** Any positive 64-bit integer that no other load has. It does not decide the order of merging. */
  readonly id: string;
  readonly rows: number;
  /** Where the rows came from, and their hash. By these, a table with no key knows a repeated load. */
  readonly source?: string;
  readonly hash?: string;
}

/** The loads of one commit, whose ids form a run. */
export interface LoadRange {
  readonly first: string;
  readonly last: string;
}

/** `merge` is `update` (existing keys) plus `insert` (new keys). Only it takes the rows out of staging. */
export type MergeMode = "merge" | "update" | "insert";

/** What a merge does with a row of a load. Of the rows of one key, all but the one that the table keeps are `older`. */
export const OUTCOMES = ["added", "replaced", "older", "deleted"] as const;

/** Stands for the rows that were put in staging by other means. They need no commit, and merge after the loads. */
export const UNBATCHED_LOAD = 0;

/** The source of the load that adds a dimension's row -1, which tells it from a load of anyone's rows. */
export const UNKNOWN_ROW_SOURCE = "starform:unknown-row";

/** The source of a snapshot that was given no time of export, and so is dated when it was loaded. */
export const UNDATED_SOURCE = "starform:undated";

/** Records which loads are whole, and which are merged. There is one in each dataset, and one in MySQL. */
export const LEDGER_TABLE = "_starform_loads";

/** A load that was never committed is swept from staging after this long. It may commit until the day before. */
export const ABANDONED_AFTER_DAYS = 7;

/** The lock of a holder that has fallen silent lapses after this long, in either store. */
export const LEASE_SECONDS = 60;

/** How a statement fails while the lock is held, in either store. */
export const LOCKED_MESSAGE = "starform migrate holds the warehouse lock";

export const NULL_KEY_MESSAGE = "a staged row has NULL in its key. Delete or correct it, and merge again";

export const MERGED_MEANWHILE_MESSAGE = "the load has just been merged, so it cannot be withdrawn";

export const CLASH_MESSAGE = "two different ids have the same key";

/** What decides the statements of a merge, in either store. */
export interface MergeShape {
  readonly table: StagedTable;
  readonly mode: MergeMode;
  /** Whether staging has `OP_COLUMN` and `AS_OF_COLUMN`. One of release 1 gets them at its next deploy. */
  readonly stagingHasOpColumns: boolean;
}

/** With no version field, the later load wins over a delete as over a row, and only a placeholder needs a mark. */
export const keepsTombstones = ({ table, stagingHasOpColumns }: MergeShape): boolean =>
  stagingHasOpColumns && table.uniqueKey.length > 0 && (table.versionField !== undefined || hasUnknownRow(table));

/** The version field, unless it is part of the key: a row with another version is then another row, so none is redated. */
export const versionOutsideKey = ({ fields, uniqueKey, versionField }: Table): Field | undefined =>
  fields.find(({ name }) => name === versionField && !uniqueKey.includes(name));

/** Whether its loads are only ever added, so that each source must come once. */
export const isAppended = ({ uniqueKey, snapshot }: StagedTable): boolean => uniqueKey.length === 0 && !snapshot;

/** The ids of a dimension whose rows bring their own keys, and so can give one id two. */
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

export const OP_FIELDS: readonly Field[] = [
  OP_FIELD,
  { name: AS_OF_COLUMN, type: "TIMESTAMP", mode: "NULLABLE", description: "Of a snapshot: when it was taken" },
];

/** Whether its ordinary loads cannot do without `OP_FIELDS`. */
export const needsOpColumns = (table: StagedTable): boolean => loadsDelete(table) || hasUnknownRow(table);

/** A dimension that only just fits a MySQL row has no room there for `OP_FIELDS`, and takes no deletes. */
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

/** The columns that a newer row replaces. SQL needs one, so with nothing but a key, it is the key. */
export function updatedFields({ fields, uniqueKey }: StagedTable): readonly Field[] {
  const others = fields.filter(({ name }) => !uniqueKey.includes(name));
  return others.length > 0 ? others : fields;
}

/** An id that no load has, so that every load comes after it. */
export const NO_LOAD = "-1";
