import { fieldsOfLookup, LIVE_COLUMN, type Lookup } from "../lookup.ts";
import { columnList, identifier } from "./quote.ts";

/** With `filtered`, the query has one `?` for each column of `by`, which takes a list of that column's values. */
export function lookupQuery(lookup: Lookup, filtered: boolean): string {
  const { table, deletedField } = lookup.table;
  const live = deletedField ? `${identifier(deletedField)} IS NOT TRUE` : "1";
  const filter = lookup.by.map(({ name }) => `${identifier(name)} IN (?)`).join(" AND ");
  return `SELECT ${columnList(fieldsOfLookup(lookup))}, ${live} AS ${LIVE_COLUMN} FROM ${identifier(table)}${filtered ? ` WHERE ${filter}` : ""}`;
}

/** Names a few ids that have several keys, in the cell `shared_ids`, as a merge in BigQuery does. */
export function sharedIdsQuery({ table, uniqueKey, deletedField }: Lookup["table"], ids: readonly string[]): string {
  const columns = ids.map(identifier);
  const conditions = [
    ...columns.map((column) => `${column} IS NOT NULL`),
    ...(deletedField ? [`${identifier(deletedField)} IS NOT TRUE`] : []),
  ];
  const key = identifier(uniqueKey[0] ?? "");
  return `SELECT GROUP_CONCAT(id, ' has the keys ', held SEPARATOR '; ') AS shared_ids FROM (
  SELECT JSON_ARRAY(${columns.join(", ")}) AS id, GROUP_CONCAT(${key} ORDER BY ${key} SEPARATOR ' and ') AS held FROM ${identifier(table)}
  WHERE ${conditions.join(" AND ")} GROUP BY ${columns.join(", ")} HAVING COUNT(*) > 1 LIMIT 5) AS shared`;
}
