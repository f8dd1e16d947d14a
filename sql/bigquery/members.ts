/** Which members a dimension has, for look-ups and checks. */
import { isStaged } from "../../model/traits.ts";
import type { Field, Table } from "../../model/types.ts";
import { fieldsOfLookup, LIVE_COLUMN, type Lookup } from "../lookup.ts";
import type { Datasets } from "../names.ts";
import { isExpired } from "./expiry.ts";
import { columnsOf, identifier, ROW, select, tablePath } from "./quote.ts";
import { wholeTable } from "./scan.ts";
import { finalRef, stagingRef } from "./tables.ts";
import { HAS_ARRIVED } from "./versions.ts";

const STANDING = "_starform_standing";

/** What to put after FROM to read these columns, and `LIVE_COLUMN`, of the members that the table itself has. */
export const tableMembers: typeof knownMembers = (...args) => `(${selectTableMembers(...args)})`;

function selectTableMembers(table: Table, fields: readonly Field[], datasets: Datasets, project?: string): string {
  const rows = wholeTable(table, { project, ...finalRef(table, datasets) });
  const live = table.deletedField ? `IF(${ROW}.${identifier(table.deletedField)}, 0, 1)` : "1";
  return `${select([...columnsOf(fields), `${live} AS ${LIVE_COLUMN}`])}\nFROM ${rows} AS ${ROW}`;
}

/**
 * What to put after FROM to read these columns, and `LIVE_COLUMN`, of every member that a fact may refer to. Those are
 * the table's rows and, with history, the keys that only staging has: deleted ones, and unbatched ones that are not
 * merged yet. A key from staging may come many times.
 */
export function knownMembers(table: Table, fields: readonly Field[], datasets: Datasets, project?: string): string {
  if (!isStaged(table) || !table.history) return tableMembers(table, fields, datasets, project);
  const rows = wholeTable(table, { project, ...finalRef(table, datasets) });
  const key = table.uniqueKey.map(identifier);
  const expired = isExpired(table, ROW);
  const isKept = expired ? ` AND NOT ${expired}` : "";
  return `(${selectTableMembers(table, fields, datasets, project)}
UNION ALL ${select([...columnsOf(fields), "0"])}
FROM ${tablePath({ project, ...stagingRef(table, datasets) })} AS ${ROW}
LEFT JOIN ${rows} AS ${STANDING} ON ${key.map((name) => `${STANDING}.${name} = ${ROW}.${name}`).join(" AND ")}
WHERE ${HAS_ARRIVED} AND ${STANDING}.${key[0]} IS NULL${isKept})`;
}

/** What to put after FROM to read the members that a look-up may find. */
export const membersOf = (lookup: Lookup, datasets: Datasets, project?: string): string =>
  (lookup.inTable ? tableMembers : knownMembers)(lookup.table, fieldsOfLookup(lookup), datasets, project);

/** With `filtered`, it selects only the rows whose columns of `by` are in the arrays `@ids_0`, `@ids_1` and so on. */
export function lookupQuery(lookup: Lookup, datasets: Datasets, filtered: boolean): string {
  // Ids must match exactly, even if the column has inherited a collation. The subquery makes BigQuery join the array,
  // where it would otherwise search it for each row.
  const exact = ({ name, type }: Field): string =>
    type === "STRING" ? `COLLATE(${ROW}.${identifier(name)}, '')` : `${ROW}.${identifier(name)}`;
  const filter = lookup.by
    .map((id, index) => `${exact(id)} IN (SELECT _starform_id FROM UNNEST(@ids_${index}) AS _starform_id)`)
    .join(" AND ");
  return `SELECT * FROM ${membersOf(lookup, datasets)} AS ${ROW}${filtered ? `\nWHERE ${filter}` : ""}`;
}
