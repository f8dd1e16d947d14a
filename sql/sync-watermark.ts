/**
 * A sync's watermark says how far it has come. It is the `source` of the sync's load in the ledger, so the two are
 * committed together. It reads `<watermarkScope>:<BigQuery table's creationTime>:<MySQL table's created>:<Datastore's
 * revision>`, with "" for a store that is off. It is valid only while every part but the revision stays the same.
 */
import { hash } from "node:crypto";
import type { Field, ModelDimension } from "../model/types.ts";
import { stringLiteral } from "./mysql/quote.ts";

/** The number is the version of the watermark's format. */
export const WATERMARK_PREFIX = "datastore:1:";

export function watermarkScope(
  { project, database }: { readonly project: string; readonly database: string },
  dimension: ModelDimension,
): string {
  const { name, uniqueKey, fields } = dimension;
  const parts = [project, database, name, uniqueKey, fields.map(shapeOf), ...rulesOf(dimension)];
  return WATERMARK_PREFIX + hash("sha256", JSON.stringify(parts)).slice(0, 16);
}

/**
 * Gives the other rules that decide which row an entity becomes. It gives none for a dimension that uses none of them,
 * so that a watermark from before those rules existed stays valid.
 */
function rulesOf({ keys, deleteWhen, deletedField, fields }: ModelDimension): unknown[] {
  const references = fields.flatMap(({ name, references, idsFrom }) =>
    references ? [[name, references, idsFrom]] : [],
  );
  return keys || deleteWhen || deletedField || references.length > 0
    ? [keys, deleteWhen, deletedField, references]
    : [];
}

/** Gives all that decides which value a property becomes, and whether that fits its column. */
function shapeOf({ name, type, mode, length, maxLength, precision, scale, renamedFrom, fields }: Field): unknown {
  return [name, type, mode, length, maxLength, precision, scale, renamedFrom, fields?.map(shapeOf)];
}

/** Selects when the table was made, as text in the cell `created`. */
export function mysqlCreatedQuery(table: string): string {
  return `SELECT CAST(UNIX_TIMESTAMP(create_time) AS CHAR) AS created FROM information_schema.tables
WHERE table_schema = DATABASE() AND table_name = ${stringLiteral(table)}`;
}
