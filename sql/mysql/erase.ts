/** In these statements, each `?` takes the list of the values to match. */
import type { Field, StagedTable } from "../../model/types.ts";
import { LEDGER_TABLE } from "../../model/staging.ts";
import { stagingName } from "../names.ts";
import { columnList, identifier, stringLiteral } from "./quote.ts";

/**
 * The ledger records an erasure as a dropped load with this source. Its id is the time when it began, in nanoseconds.
 */
const ERASED_SOURCE = "'starform:erase'";

const idAt = (time: string): bigint => BigInt(Date.parse(time)) * 1_000_000n;

const matched = (table: string, by: readonly Field[]): string =>
  `FROM ${identifier(table)} WHERE (${columnList(by)}) IN (?)`;

const placesOf = ({ table }: StagedTable): string[] => [stagingName(table), table];

/** Selects the keys of the matching rows, in the table or its staging. The query has two `?`. */
export const keysQuery = (table: StagedTable, by: readonly Field[]): string =>
  placesOf(table)
    .map((name) => `SELECT ${table.uniqueKey.map(identifier).join(", ")} ${matched(name, by)}`)
    .join(" UNION ALL ");

/** Counts the matching rows of the table, in the cell `n`. */
export const countQuery = ({ table }: StagedTable, by: readonly Field[]): string =>
  `SELECT COUNT(*) AS n ${matched(table, by)}`;

export const eraseStatements = (table: StagedTable, by: readonly Field[]): string[] =>
  placesOf(table).map((name) => `DELETE ${matched(name, by)}`);

export const recordErasure = ({ table }: StagedTable, at: string): string =>
  `INSERT IGNORE INTO ${LEDGER_TABLE} (table_name, load_id, state, source) VALUES (${stringLiteral(table)}, ${idAt(at)}, 'dropped', ${ERASED_SOURCE})`;

/** This query has a row if an erasure began after that time. */
export const erasedAfterQuery = ({ table }: StagedTable, time: string): string =>
  `SELECT 1 FROM ${LEDGER_TABLE} WHERE table_name = ${stringLiteral(table)} AND load_id > ${idAt(time)} AND source = ${ERASED_SOURCE} LIMIT 1`;
