/** What the ledgers say of a table's loads: the cells `loads`, which leaves out those of the row -1, and `waiting`. */
import { LEDGER_TABLE, UNBATCHED_LOAD, UNKNOWN_ROW_SOURCE } from "../model/staging.ts";
import { eventsOf, type TableName } from "./bigquery/ledger.ts";
import { stringLiteral } from "./mysql/quote.ts";
import type { Datasets } from "./names.ts";

const among = (ids: readonly string[]): string => `load_id IN (${[UNBATCHED_LOAD, ...ids.map(BigInt)].join(", ")})`;

/** A load waits too if it is among those `stagedInMySql`. The cell `own_ids` lists the loads of the row -1. */
export const bigQueryLoads = (table: TableName, datasets: Datasets, stagedInMySql: readonly string[]): string =>
  `SELECT COUNTIF(NOT is_own) AS loads, COUNTIF(waits OR ${among(stagedInMySql)}) AS waiting,
  STRING_AGG(IF(is_own, CAST(load_id AS STRING), NULL), ',') AS own_ids
FROM (
  SELECT load_id, LOGICAL_OR(IFNULL(source, '') = '${UNKNOWN_ROW_SOURCE}') AS is_own, LOGICAL_AND(event = 'committed') AS waits
  FROM ${eventsOf(table, datasets)} WHERE load_id IS DISTINCT FROM ${UNBATCHED_LOAD} GROUP BY load_id
)`;

/** MySQL has no source for the loads that it followed, so those of the row -1 are given as `ownIds`. */
export const mysqlLoads = ({ table }: TableName, ownIds: readonly string[]): string =>
  `SELECT SUM(NOT ${among(ownIds)} AND NOT source <=> '${UNKNOWN_ROW_SOURCE}') AS loads, SUM(state = 'committed') AS waiting
FROM ${LEDGER_TABLE} WHERE table_name = ${stringLiteral(table)} AND load_id != ${UNBATCHED_LOAD}`;
