/** MySQL's ledger has a row for each load, whose `position` is the load's place in the order of merging. */
import { stagingName } from "../names.ts";
import {
  LEDGER_TABLE,
  type Load,
  LOAD_COLUMN,
  type LoadRange,
  UNBATCHED_LOAD,
  OUTCOMES,
  STAGED_AT_COLUMN,
} from "../../model/staging.ts";
import { CHARSET, COLLATION } from "./ddl.ts";
import { identifier, stringLiteral } from "./quote.ts";

export const CREATE_LEDGER = `CREATE TABLE IF NOT EXISTS ${LEDGER_TABLE} (
  position bigint NOT NULL AUTO_INCREMENT PRIMARY KEY,
  table_name varchar(64) NOT NULL,
  load_id bigint NOT NULL,
  state enum('committed', 'abandoned', 'merged', 'dropped') NOT NULL,
  source text NULL,
  UNIQUE INDEX by_load (table_name, load_id),
  INDEX by_state (table_name, state)
) ENGINE=InnoDB DEFAULT CHARSET=${CHARSET} COLLATE=${COLLATION} COMMENT='Starform: the ledger of loads, format 1'`;

/**
 * This table holds each snapshot's time, and what became of the rows of each load that MySQL merged as the leading
 * store.
 */
export const TALLY_TABLE = "_starform_tallies";

export const CREATE_TALLIES = `CREATE TABLE IF NOT EXISTS ${TALLY_TABLE} (
  load_id bigint NOT NULL PRIMARY KEY,
  as_of datetime(6) NULL,
  ${OUTCOMES.map((outcome) => `${outcome} bigint NOT NULL`).join(",\n  ")}
) ENGINE=InnoDB COMMENT='Starform: what merges did with the rows of each load, format 1'`;

export const tallyQuery = ({ first, last }: LoadRange): string =>
  `SELECT ${OUTCOMES.map((outcome) => `SUM(${outcome}) AS ${outcome}`).join(", ")} FROM ${TALLY_TABLE} WHERE load_id BETWEEN ${first} AND ${last}`;

/** What to put after FROM to read each tally beside its load's table and source. */
export const TALLIED_LOADS = `${TALLY_TABLE} JOIN ${LEDGER_TABLE} USING (load_id)`;

/** Selects the time of the newest merged snapshot, in the cell `as_of`. */
export const lastSnapshotQuery = (table: string): string =>
  `SELECT MAX(as_of) AS as_of FROM ${TALLIED_LOADS} WHERE table_name = ${stringLiteral(table)}`;

/**
 * Locks one row of the ledger, that of the table's unbatched rows, until the transaction ends. Every commit and merge
 * of the table does this first, so they take turns.
 */
export function takeTurn(table: string): string {
  return `INSERT INTO ${LEDGER_TABLE} (table_name, load_id, state) VALUES (${stringLiteral(table)}, ${UNBATCHED_LOAD}, 'committed')
ON DUPLICATE KEY UPDATE state = 'committed'`;
}

/** Records a load. It changes no row if the ledger already has the load. */
export function recordLoad(table: string, { id, source }: Load, state: "committed" | "merged"): string {
  const texts = [table, state, source].map((text) => (text === undefined ? "NULL" : stringLiteral(text)));
  return `INSERT IGNORE INTO ${LEDGER_TABLE} (table_name, state, source, load_id) VALUES (${texts.join(", ")}, ${id})`;
}

export function lastMergedQuery(table: string): string {
  return `SELECT load_id FROM ${LEDGER_TABLE} WHERE table_name = ${stringLiteral(table)} AND state = 'merged'
  AND load_id != ${UNBATCHED_LOAD} ORDER BY position DESC LIMIT 1`;
}

/** Selects the loads that are committed and not merged, in the order in which they will be merged. */
export function waitingLoadsQuery(table: string): string {
  return `SELECT loads.load_id, loads.source, COUNT(staged.${LOAD_COLUMN}) AS row_count,
  DATE_FORMAT(IFNULL(MIN(staged.${STAGED_AT_COLUMN}), UTC_TIMESTAMP()), '%Y-%m-%dT%H:%i:%sZ') AS staged_at
FROM ${LEDGER_TABLE} AS loads LEFT JOIN ${identifier(stagingName(table))} AS staged ON staged.${LOAD_COLUMN} = loads.load_id
WHERE loads.table_name = ${stringLiteral(table)} AND loads.state = 'committed' AND loads.load_id != ${UNBATCHED_LOAD}
GROUP BY loads.position ORDER BY loads.position`;
}

const ofLoad = (table: string, id: string): string =>
  `FROM ${LEDGER_TABLE} WHERE table_name = ${stringLiteral(table)} AND load_id = ${id}`;

export const recordedQuery = (table: string, id: string): string => `SELECT 1 ${ofLoad(table, id)}`;

/** This query has a row if the load is merged or dropped, and so no longer waits. */
export const finalisedQuery = (table: string, id: string): string =>
  `SELECT 1 ${ofLoad(table, id)} AND state != 'committed'`;

export const deleteLoad = (table: string, id: string): string => `DELETE ${ofLoad(table, id)}`;

export const forgetSources = (table: string, prefix: string): string =>
  `UPDATE ${LEDGER_TABLE} SET source = NULL WHERE table_name = ${stringLiteral(table)} AND LOCATE(${stringLiteral(prefix)}, source) = 1`;

export function latestSourceQuery(table: string, prefix: string): string {
  return `SELECT source FROM ${LEDGER_TABLE} WHERE table_name = ${stringLiteral(table)}
  AND LOCATE(${stringLiteral(prefix)}, source) = 1 ORDER BY position DESC LIMIT 1`;
}

export const renameInLedger = (from: string, to: string): string =>
  `UPDATE IGNORE ${LEDGER_TABLE} SET table_name = ${stringLiteral(to)} WHERE table_name = ${stringLiteral(from)}`;

export const deleteFromLedger = (table: string): string =>
  `DELETE FROM ${LEDGER_TABLE} WHERE table_name = ${stringLiteral(table)}`;
