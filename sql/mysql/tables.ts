import { mysqlIndexes, mysqlType } from "../../model/mysql-types.ts";
import { hasTable, isStaged, traitsOf } from "../../model/traits.ts";
import type { Field, GeneratedDimension, Model, ModelDimension } from "../../model/types.ts";
import { stagingName, type TablePurpose } from "../names.ts";
import { hasRoomForOpColumns, LOAD_COLUMN, OP_FIELDS, stagingFields } from "../../model/staging.ts";

export interface MySqlColumn {
  readonly name: string;
  /** As information_schema spells it, such as `varchar(255)`. */
  readonly type: string;
  readonly nullable: boolean;
  readonly comment: string;
}

export interface MySqlIndex {
  readonly name: string;
  readonly unique: boolean;
  readonly columns: readonly { readonly name: string; readonly prefixLength?: number }[];
}

/** One MySQL table, as it should exist or as it was found. */
export interface MySqlTable {
  readonly table: string;
  readonly comment: string;
  readonly columns: readonly MySqlColumn[];
  readonly primaryKey: readonly string[];
  readonly indexes: readonly MySqlIndex[];
}

/** A table of the model's, and what it is for. */
export interface PlannedMySqlTable extends MySqlTable, TablePurpose {}

/** This tag ends the comment of every table that Starform made, because MySQL has no labels. */
export const OWNER_TAG = "[starform]";

const MAX_COLUMN_COMMENT = 1024;
const MAX_TABLE_COMMENT = 2048;

export function mysqlTables(model: Model): PlannedMySqlTable[] {
  return model.dimensions.flatMap((dimension): PlannedMySqlTable[] => {
    if (!hasTable(dimension)) return [];
    const of = dimension.table;
    const final = { ...finalTable(dimension), role: traitsOf(dimension).role, of };
    return isStaged(dimension) ? [final, { ...stagingTable(dimension), role: "staging", of }] : [final];
  });
}

export function finalTable(dimension: ModelDimension | GeneratedDimension): MySqlTable {
  return {
    table: dimension.table,
    comment: tableComment(dimension.description ?? ""),
    columns: dimension.fields.map((field) => column(field, dimension.uniqueKey.includes(field.name))),
    primaryKey: dimension.uniqueKey,
    indexes: mysqlIndexes(dimension),
  };
}

export function stagingTable(dimension: ModelDimension): MySqlTable {
  const hasRoom = hasRoomForOpColumns(dimension);
  return {
    table: stagingName(dimension.table),
    comment: tableComment(`Rows waiting to be merged into ${dimension.table}`),
    columns: stagingFields(dimension)
      .filter((field) => hasRoom || !OP_FIELDS.includes(field))
      .map((field) => column(field, false)),
    primaryKey: [],
    indexes: [{ name: LOAD_COLUMN, unique: false, columns: [{ name: LOAD_COLUMN }] }],
  };
}

function column(field: Field, isKey: boolean): MySqlColumn {
  return {
    name: field.name,
    type: mysqlType(field),
    nullable: field.mode !== "REQUIRED" && !isKey,
    comment: storable(field.description ?? "", MAX_COLUMN_COMMENT),
  };
}

function tableComment(description: string): string {
  return `${storable(description, MAX_TABLE_COMMENT - OWNER_TAG.length - 1)} ${OWNER_TAG}`.trimStart();
}

/**
 * MySQL stores comments in three-byte UTF-8. We write only what it can store, so that reading it back shows no drift.
 */
function storable(comment: string, limit: number): string {
  return comment
    .replace(/[\u{10000}-\u{10ffff}\0]/gu, "?")
    .slice(0, limit)
    .trim();
}
