/**
 * Queries of the versions that a table's staging keeps, which are the text of its history's views. BigQuery limits the
 * length of a view, so only the innermost query lists the columns. That list also keeps out any column that was added
 * to staging by hand.
 */
import type { Field, StagedTable } from "../../model/types.ts";
import {
  LINE_COLUMN,
  LOAD_COLUMN,
  KEY_STATE_LOAD,
  OP,
  OP_COLUMN,
  SEQUENCE_COLUMN,
  STAGED_AT_COLUMN,
} from "../../model/staging.ts";
import { isExpired } from "./expiry.ts";
import { columnList, identifier, ROW, select, type TableRef, tablePath } from "./quote.ts";

const IS_DELETE = "_starform_is_delete";
const IS_FLAGGED = "_starform_is_flagged";
const NEXT = "_starform_next";
const FIRST = "_starform_first";
const STATE = "_starform_state";
const EARLIER = "_starform_earlier";

/** An unbatched row has no sequence number until the next merge, which will put it after every load. */
const AFTER_ALL_LOADS = "9223372036854775807";
const ARRIVAL = [SEQUENCE_COLUMN, LINE_COLUMN, STAGED_AT_COLUMN];

const column = (name: string, alias = ROW): string => `${alias}.${identifier(name)}`;
const keyOf = ({ uniqueKey }: StagedTable): string => uniqueKey.map((name) => column(name)).join(", ");
const versionOf = ({ versionField = "" }: StagedTable, alias = ROW): string => column(versionField, alias);
const lastLoadedFirst = (alias = ROW): string => ARRIVAL.map((name) => `${column(name, alias)} DESC`).join(", ");
const allBut = (names: readonly string[], alias = ROW): string => `${alias}.* EXCEPT (${names.join(", ")})`;
const from = (query: string, alias = ROW): string => `(\n${query}\n) AS ${alias}`;

/** Whether the views show a row of staging. A load's rows show once they are merged, and unbatched rows at once. */
export const HAS_ARRIVED = `(${column(SEQUENCE_COLUMN)} IS NOT NULL OR ${column(LOAD_COLUMN)} IS NULL)`;

const IS_VERSION = `${HAS_ARRIVED} AND IFNULL(${column(LOAD_COLUMN)}, 0) != ${KEY_STATE_LOAD} AND IFNULL(${column(OP_COLUMN)}, '') != '${OP.inferredMember}'`;

/** Selects the newest version of each key, unless that is a delete. */
export function latestVersions(table: StagedTable, staging: TableRef): string {
  return newest(table, staging, "TRUE");
}

/** Selects the rows as they were at `time`, which has the type of the version field. */
export function versionsAt(table: StagedTable, staging: TableRef, time: string): string {
  if (!trackedFields(table))
    return newest(table, staging, `${versionOf(table)} IS NULL OR ${versionOf(table)} <= ${time}`);
  return `SELECT ${allBut(["valid_from", "valid_to"])}\nFROM ${from(versionsWithRanges(table, staging))}
WHERE (${ROW}.valid_from IS NULL OR ${ROW}.valid_from <= ${time}) AND (${ROW}.valid_to IS NULL OR ${time} < ${ROW}.valid_to)`;
}

/**
 * Selects every version with its `valid_from` and `valid_to`. A delete shows only as the end of the version before it.
 */
export function versionsWithRanges(table: StagedTable, staging: TableRef): string {
  const version = versionOf(table);
  const inOrder = `OVER (PARTITION BY ${keyOf(table)} ORDER BY ${version} NULLS FIRST)`;
  const tracked = trackedFields(table);
  const state = tracked ? [`IF(${column(IS_DELETE)}, 'deleted', ${stateOf(tracked)}) AS ${STATE}`] : [];
  const distinct = `${select([allBut(ARRIVAL), ...state])}\nFROM ${from(arrivals(table, staging))}
WHERE TRUE QUALIFY ROW_NUMBER() OVER (PARTITION BY ${keyOf(table)}, ${version} ORDER BY ${lastLoadedFirst()}) = 1`;
  const ranged = (versions: string, start: string, end: string, own: readonly string[] = []): string =>
    `${select([allBut([IS_DELETE, ...own]), `${start} AS valid_from`, `${end} AS valid_to`])}\nFROM ${from(versions)}
WHERE TRUE QUALIFY NOT ${column(IS_DELETE)}`;
  if (!tracked) return ranged(distinct, version, `LEAD(${version}) ${inOrder}`);

  // A run is a series of versions whose tracked columns are equal. Only the last version of each run is kept, and it is
  // valid from where the run before it ended.
  const bounds = [`LEAD(${version}) ${inOrder} AS ${NEXT}`, `FIRST_VALUE(${version}) ${inOrder} AS ${FIRST}`];
  const lastOfRuns = `${select([allBut([STATE]), ...bounds])}\nFROM ${from(distinct)}
WHERE TRUE QUALIFY ${column(STATE)} IS DISTINCT FROM LEAD(${column(STATE)}) ${inOrder}`;
  return ranged(lastOfRuns, `IFNULL(LAG(${column(NEXT)}) ${inOrder}, ${column(FIRST)})`, column(NEXT), [NEXT, FIRST]);
}

/** This is `fingerprint` in half the text. It needs no aliases, because its query reads only one table. */
const stateOf = (fields: readonly Field[]): string =>
  fields.length === 0 ? "''" : `TO_JSON_STRING(STRUCT(${columnList(fields)}))`;

/**
 * Gives the columns whose change starts a new version, or nothing if every row is one. A snapshot tracks all columns by
 * default. Its merge adds no version for an unchanged row, but a snapshot that corrects another of the same time can
 * leave two equal versions in a row.
 */
function trackedFields(table: StagedTable): readonly Field[] | undefined {
  const { fields, versionField, deletedField, snapshot, track = snapshot ? "all" : undefined } = table;
  if (track === undefined) return undefined;
  return fields.filter(({ name }) =>
    track === "all" ? name !== versionField : track.includes(name) || name === deletedField,
  );
}

function newest(table: StagedTable, staging: TableRef, condition: string): string {
  const order = `${versionOf(table)} DESC NULLS LAST, ${lastLoadedFirst()}`;
  return `SELECT ${allBut([IS_DELETE, ...ARRIVAL])}\nFROM ${from(arrivals(table, staging))}\nWHERE ${condition}
QUALIFY ROW_NUMBER() OVER (PARTITION BY ${keyOf(table)} ORDER BY ${order}) = 1 AND NOT ${column(IS_DELETE)}`;
}

/**
 * Selects each row and delete as it was loaded, with the columns that give its order. An expired row counts as a
 * delete.
 */
function arrivals(table: StagedTable, staging: TableRef): string {
  const expired = isExpired(table, ROW);
  const all = `${select([
    columnList(table.fields),
    `${column(OP_COLUMN)} IS NOT NULL${expired ? ` OR ${expired}` : ""} AS ${IS_DELETE}`,
    ...(table.deletedField === undefined
      ? []
      : [`IFNULL(${column(OP_COLUMN)} = '${OP.delete}', FALSE) AS ${IS_FLAGGED}`]),
    `IFNULL(${column(SEQUENCE_COLUMN)}, ${AFTER_ALL_LOADS}) AS ${SEQUENCE_COLUMN}`,
    column(LINE_COLUMN),
    column(STAGED_AT_COLUMN),
  ])}\nFROM ${tablePath(staging)} AS ${ROW}\nWHERE ${IS_VERSION}`;
  return table.deletedField === undefined ? all : withDeletedRows(table, all);
}

/**
 * Under `deleted_field`, a delete is shown as a version that is flagged, and has the values of the row that it deleted.
 */
function withDeletedRows(table: StagedTable, all: string): string {
  const { uniqueKey, versionField = "", deletedField = "" } = table;
  const own = [...new Set([...uniqueKey, versionField]), ...ARRIVAL].map(
    (name) => `${column(name)} AS ${identifier(name)}`,
  );
  const flags = [`TRUE AS ${identifier(deletedField)}`, `IFNULL(${column(IS_DELETE, EARLIER)}, TRUE) AS ${IS_DELETE}`];
  const found = [
    ...uniqueKey.map((name) => `${column(name, EARLIER)} = ${column(name)}`),
    `NOT ${column(IS_FLAGGED, EARLIER)}`,
    `${column(SEQUENCE_COLUMN, EARLIER)} <= ${column(SEQUENCE_COLUMN)}`,
    `(${versionOf(table, EARLIER)} IS NULL OR ${versionOf(table, EARLIER)} <= ${versionOf(table)})`,
  ];
  const arrival = ARRIVAL.map((name) => column(name));
  return `WITH _starform_arrivals AS (\n${all}\n)
SELECT * EXCEPT (${IS_FLAGGED}) FROM _starform_arrivals WHERE NOT ${IS_FLAGGED}
UNION ALL
SELECT ${allBut([IS_FLAGGED], EARLIER)} REPLACE (${[...own, ...flags].join(", ")})
FROM _starform_arrivals AS ${ROW} LEFT JOIN _starform_arrivals AS ${EARLIER} ON ${found.join(" AND ")}
WHERE ${column(IS_FLAGGED)}
QUALIFY ROW_NUMBER() OVER (
  PARTITION BY ${keyOf(table)}, ${versionOf(table)}, ${arrival.join(", ")}
  ORDER BY ${versionOf(table, EARLIER)} DESC NULLS LAST, ${lastLoadedFirst(EARLIER)}
) = 1`;
}
