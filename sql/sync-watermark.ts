/**
 * Where the last sync got to. The mark is the `source` of that load in the ledger, so the two are committed together:
 * `<markScope>:<BigQuery table's creationTime>:<MySQL table's created>:<Datastore's revision>`, with "" for a store
 * that is off. It counts only while all but the revision stay the same.
 */
import { hash } from "node:crypto";
import type { Field, ModelDimension } from "../model/types.ts";
import { stringLiteral } from "./mysql/quote.ts";

/** The number is the version of the mark's format. */
export const WATERMARK_PREFIX = "datastore:1:";

export function watermarkScope(
  { project, database }: { readonly project: string; readonly database: string },
  dimension: ModelDimension,
): string {
  const { name, uniqueKey, fields } = dimension;
  const parts = [project, database, name, uniqueKey, fields.map(shapeOf), ...rulesOf(dimension)];
  return WATERMARK_PREFIX + hash("sha256", JSON.stringify(parts)).slice(0, 16);
}

/** What else decides the row that an entity becomes. A dimension that has none of it keeps its mark. */
function rulesOf({ keys, deleteWhen, deletedField, fields }: ModelDimension): unknown[] {
  const references = fields.flatMap(({ name, references, idsFrom }) =>
    references ? [[name, references, idsFrom]] : [],
  );
  return keys || deleteWhen || deletedField || references.length > 0
    ? [keys, deleteWhen, deletedField, references]
    : [];
}

/** All that decides what a property becomes, and whether it fits. */
function shapeOf({ name, type, mode, length, maxLength, precision, scale, renamedFrom, fields }: Field): unknown {
  return [name, type, mode, length, maxLength, precision, scale, renamedFrom, fields?.map(shapeOf)];
}

/** One cell of text, `created`. */
export function mysqlCreatedQuery(table: string): string {
  return `SELECT CAST(UNIX_TIMESTAMP(create_time) AS CHAR) AS created FROM information_schema.tables
WHERE table_schema = DATABASE() AND table_name = ${stringLiteral(table)}`;
}
