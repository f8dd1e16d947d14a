/**
 * The values to match are parameters, one array for each column (`@match_0` and so on), so that no statement's text
 * holds them.
 */
import type { Field, StagedTable } from "../../model/types.ts";
import { UNBATCHED_LOAD } from "../../model/staging.ts";
import type { Datasets } from "../names.ts";
import { ERASED_EVENT, eventsOf, ledgerPath, script } from "./ledger.ts";
import { columnsOf, fingerprint, identifier, ROW, stringLiteral, tablePath } from "./quote.ts";
import { anyPartition } from "./scan.ts";
import { finalRef, stagingRef } from "./tables.ts";

const GIVEN = "_starform_given";

function isMatched(by: readonly Field[]): string {
  const columns = by.map(({ name }, index) => `@match_${index}[OFFSET(_starform_place)] AS ${identifier(name)}`);
  const given = `SELECT ${columns.join(", ")} FROM UNNEST(@match_0) AS _starform_first WITH OFFSET AS _starform_place`;
  return `${fingerprint(by, ROW)} IN (SELECT ${fingerprint(by, GIVEN)} FROM (${given}) AS ${GIVEN})`;
}

/** Gives what to put after FROM to read the matching rows, of the table and of its staging. */
function matched(table: StagedTable, datasets: Datasets, by: readonly Field[]): { final: string; staging: string } {
  const anywhere = table.partition ? `${anyPartition(`${ROW}.${identifier(table.partition.field)}`)} AND ` : "";
  return {
    final: `${tablePath(finalRef(table, datasets))} AS ${ROW} WHERE ${anywhere}${isMatched(by)}`,
    staging: `${tablePath(stagingRef(table, datasets))} AS ${ROW} WHERE ${isMatched(by)}`,
  };
}

/** Selects the keys of the matching rows, in the table or its staging. */
export function keysQuery(table: StagedTable, datasets: Datasets, by: readonly Field[]): string {
  const key = columnsOf(table.uniqueKey.map((name) => ({ name }))).join(", ");
  const { final, staging } = matched(table, datasets, by);
  return `SELECT DISTINCT ${key} FROM ${final}\nUNION ALL SELECT DISTINCT ${key} FROM ${staging}`;
}

/** Counts the matching rows of the table, in the cell `n`. */
export const countQuery = (table: StagedTable, datasets: Datasets, by: readonly Field[]): string =>
  `SELECT COUNT(*) AS n FROM ${matched(table, datasets, by).final}`;

export function eraseScript(table: StagedTable, datasets: Datasets, by: readonly Field[]): string {
  const { final, staging } = matched(table, datasets, by);
  return script(["BEGIN TRANSACTION", `DELETE FROM ${staging}`, `DELETE FROM ${final}`, "COMMIT TRANSACTION"]);
}

/**
 * Records when an erasure began, which bars every load that began earlier. The time is capped at BigQuery's own, so
 * that a client whose clock is ahead does not bar loads that begin later.
 */
export function recordErasure(table: StagedTable, datasets: Datasets, at: string): string {
  return `INSERT INTO ${ledgerPath(table, datasets)} (table_name, load_id, event, recorded_at, staged_at)
SELECT ${stringLiteral(table.table)}, ${UNBATCHED_LOAD}, '${ERASED_EVENT}', CURRENT_TIMESTAMP(), LEAST(TIMESTAMP ${stringLiteral(at)}, CURRENT_TIMESTAMP())`;
}

export const isErasedAfter = (table: StagedTable, datasets: Datasets, time: string): string =>
  `EXISTS (SELECT 1 FROM ${eventsOf(table, datasets)} WHERE event = '${ERASED_EVENT}' AND staged_at > ${time})`;
