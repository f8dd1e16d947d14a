/**
 * Queries that count a table's loads in either ledger. The cell `loads` counts all but those that added the unknown
 * row, and `waiting` counts those that are not merged.
 */
import { LEDGER_TABLE, UNBATCHED_LOAD, UNKNOWN_ROW_SOURCE } from "../model/staging.ts";
import { eventsOf, type TableName } from "./bigquery/ledger.ts";
import { stringLiteral } from "./mysql/quote.ts";
import type { Datasets } from "./names.ts";

const among = (ids: readonly string[]): string => `load_id IN (${[UNBATCHED_LOAD, ...ids.map(BigInt)].join(", ")})`;

/**
 * A load also counts as waiting if it is among `stagedInMySql`. The cell `own_ids` lists the loads that added the
 * unknown row.
 */
export const bigQueryLoads = (table: TableName, datasets: Datasets, stagedInMySql: readonly string[]): string =>
  `SELECT COUNTIF(NOT is_own) AS loads, COUNTIF(waits OR ${among(stagedInMySql)}) AS waiting,
  STRING_AGG(IF(is_own, CAST(load_id AS STRING), NULL), ',') AS own_ids
FROM (
  SELECT load_id, LOGICAL_OR(IFNULL(source, '') = '${UNKNOWN_ROW_SOURCE}') AS is_own, LOGICAL_AND(event = 'committed') AS waits
  FROM ${eventsOf(table, datasets)} WHERE load_id IS DISTINCT FROM ${UNBATCHED_LOAD} GROUP BY load_id
)`;

/**
 * MySQL records no source for the loads that BigQuery committed, so the caller gives those of the unknown row as
 * `ownIds`.
 */
export const mysqlLoads = ({ table }: TableName, ownIds: readonly string[]): string =>
  `SELECT SUM(NOT ${among(ownIds)} AND NOT source <=> '${UNKNOWN_ROW_SOURCE}') AS loads, SUM(state = 'committed') AS waiting
FROM ${LEDGER_TABLE} WHERE table_name = ${stringLiteral(table)} AND load_id != ${UNBATCHED_LOAD}`;
