/**
 * Merges staging into its table, in one transaction and one load at a time. test/fixtures/merge-scripts/mysql/ has the
 * whole scripts.
 */
import { hasHashedKeys } from "../../../model/keys.ts";
import { mysqlType } from "../../../model/mysql-types.ts";
import { isDimension } from "../../../model/traits.ts";
import type { StagedTable } from "../../../model/types.ts";
import {
  CLASH_MESSAGE,
  hasRoomForOpColumns,
  LEDGER_TABLE,
  LINE_COLUMN,
  LOAD_COLUMN,
  UNBATCHED_LOAD,
  KEY_STATE_LOAD,
  type MergeMode,
  OP_COLUMN,
} from "../../../model/staging.ts";
import { failureText, failWith } from "../fail.ts";
import { CREATE_LEDGER, CREATE_TALLIES, takeTurn } from "../ledger.ts";
import { ASSERT_UNLOCKED } from "../lock.ts";
import { stringLiteral } from "../quote.ts";
import { abandonOld, deleteFinalised } from "./clear.ts";
import {
  AS_OF,
  HAS_KEY_STATES,
  LOAD_HAS_OPS,
  isOfLoad,
  isThere,
  joinExisting,
  keyOf,
  EXISTING,
  existing,
  LOAD,
  STAGED,
  staged,
  stagingAs,
  stagingOf,
} from "./names.ts";
import { prepareSnapshot } from "./snapshot.ts";
import { tally } from "./tally.ts";
import { type RowsToWrite, writeOps, writeRows } from "./write.ts";

export interface MySqlMergeOptions {
  readonly mode?: MergeMode;
  /** False for a staging table of release 1, which has no column for deletes yet. */
  readonly stagingHasOpColumns?: boolean;
  /**
   * Whether MySQL is the leading store, which commits the loads itself. It then counts what becomes of their rows.
   * Default: false.
   */
  readonly leads?: boolean;
  /**
   * Whether to delete the old loads that MySQL's ledger lacks. That is safe only if BigQuery has merged all that it
   * committed.
   */
  readonly sweep?: boolean;
  /** A large load that is all that staging holds. The merge leaves its rows there, for the caller to truncate. */
  readonly loadToTruncate?: string;
}

/**
 * The statements of a merge, to run on one connection. `@starform_loads` must first be set there to a JSON array of
 * loads, in the order in which BigQuery merged them.
 */
export interface MySqlMerge {
  /** These run first. The last of them gives a row with `load_id` for each load to merge. */
  readonly statements: readonly string[];
  /** These run once for each of those loads, with its id in `@starform_load`. */
  readonly eachLoad: readonly string[];
  readonly finish: readonly string[];
}

const LOADS = "_starform_ledger";

/**
 * With MySQL's default sort buffer of 256 KB, a sort merges hundreds of files. A larger one takes only the memory that
 * it needs.
 */
const SORT_BUFFER = 32 * 1024 * 1024;
/** A sort must hold some whole rows in memory, JSON included. */
const SORT_BUFFER_FOR_JSON = 128 * 1024 * 1024;

/** Loads that are already merged are skipped, so the merge is safe to repeat. */
export function mergeStatements(table: StagedTable, options: MySqlMergeOptions = {}): MySqlMerge {
  const {
    mode = "merge",
    stagingHasOpColumns = hasRoomForOpColumns(table),
    leads = false,
    sweep = !leads,
    loadToTruncate,
  } = options;
  const shape = { table, mode, stagingHasOpColumns };
  const name = stringLiteral(table.table);
  const counts = leads || table.snapshot === true;
  const waiting = `FROM ${LEDGER_TABLE} WHERE table_name = ${name} AND state = 'committed'`;
  const hasJson = table.fields.some((field) => mysqlType(field) === "json");
  const statements = [
    CREATE_LEDGER,
    ...(counts ? [CREATE_TALLIES] : []),
    `SET SESSION sort_buffer_size = ${hasJson ? SORT_BUFFER_FOR_JSON : SORT_BUFFER}`,
    // At this isolation level, a merge does not wait for the rows of a load that is still being written.
    "SET TRANSACTION ISOLATION LEVEL READ COMMITTED",
    "START TRANSACTION",
    takeTurn(table.table),
    // Once this statement has opened staging, any ALTER or RENAME waits for the merge. So the lock is tested after it,
    // when no migration can slip in between.
    `UPDATE ${stagingAs(table)} SET ${LOAD_COLUMN} = ${UNBATCHED_LOAD} WHERE ${LOAD_COLUMN} IS NULL`,
    ASSERT_UNLOCKED,
    `INSERT IGNORE INTO ${LEDGER_TABLE} (table_name, load_id, state)
SELECT ${name}, id, 'committed'
FROM JSON_TABLE(IFNULL(@starform_loads, '[]'), '$[*]' COLUMNS (place FOR ORDINALITY, id BIGINT PATH '$')) AS loads ORDER BY place`,
    `SELECT load_id ${waiting} AND (SELECT TRUE FROM ${stagingAs(table)} WHERE ${isOfLoad(`${LEDGER_TABLE}.load_id`)} LIMIT 1)
ORDER BY load_id = ${UNBATCHED_LOAD}, position`,
  ];
  if (mode !== "merge") {
    const finish = [`SET ${AS_OF} = NULL, ${HAS_KEY_STATES} = TRUE`, writeRows(shape, committedLoads(table)), "COMMIT"];
    return { statements, eachLoad: [], finish };
  }

  const finish = [
    ...(sweep ? [abandonOld(table)] : []),
    ...deleteFinalised(table, loadToTruncate),
    `UPDATE ${LEDGER_TABLE} SET state = IF(state = 'committed', 'merged', 'dropped')
WHERE table_name = ${name} AND state IN ('committed', 'abandoned')`,
    "COMMIT",
  ];
  // If one load is all that staging holds, scanning the table is twice as quick as going by the index. These reads take
  // no locks, so a scan cannot make them wait for another load's rows.
  const staging = loadToTruncate ? `${stagingOf(table)} AS ${STAGED} IGNORE INDEX (${LOAD_COLUMN})` : stagingAs(table);
  const findOps = `SELECT EXISTS (SELECT 1 FROM ${staging} WHERE ${isOfLoad(LOAD)} AND ${staged(OP_COLUMN)} IS NOT NULL) INTO ${LOAD_HAS_OPS}`;
  const eachLoad = [
    `SET ${HAS_KEY_STATES} = EXISTS (SELECT 1 FROM ${stagingAs(table)} WHERE ${isOfLoad(KEY_STATE_LOAD)})`,
    ...(table.snapshot ? prepareSnapshot(table) : []),
    ...(leads ? refuseClashes(table) : []),
    ...(counts ? tally(shape, staging) : []),
    // The tally finds this out in passing.
    ...(!counts && stagingHasOpColumns ? [findOps] : []),
    writeRows(shape, { from: staging, where: isOfLoad(LOAD), arrival: [staged(LINE_COLUMN)] }),
    ...(stagingHasOpColumns ? writeOps(shape) : []),
  ];
  return { statements, eachLoad, finish };
}

function committedLoads(table: StagedTable): RowsToWrite {
  return {
    from: `${LEDGER_TABLE} AS ${LOADS} STRAIGHT_JOIN ${stagingAs(table)} ON ${isOfLoad(`${LOADS}.load_id`)}`,
    where: `${LOADS}.table_name = ${stringLiteral(table.table)} AND ${LOADS}.state = 'committed'`,
    arrival: [`${LOADS}.load_id = ${UNBATCHED_LOAD}`, `${LOADS}.position`, staged(LINE_COLUMN)],
  };
}

/**
 * Fails if two different ids have the same hashed key. Where BigQuery leads, its own merge has already checked that.
 */
function refuseClashes(table: StagedTable): string[] {
  if (!isDimension(table) || !hasHashedKeys(table)) return [];
  const ids = (read: (name: string) => string): string =>
    `CAST(JSON_ARRAY(${table.idFields.map(read).join(", ")}) AS BINARY)`;
  const other = `IF(${isThere(table, EXISTING)}, ${ids(existing)}, ${ids(staged)})`;
  const clash = `SELECT LEAST(MIN(${ids(staged)}), MIN(${other})) AS least, GREATEST(MAX(${ids(staged)}), MAX(${other})) AS greatest
  FROM ${stagingAs(table)} ${joinExisting(table)} WHERE ${isOfLoad(LOAD)} AND ${table.idFields.map((name) => `${staged(name)} IS NOT NULL`).join(" AND ")}
  GROUP BY ${keyOf(table, STAGED).join(", ")} HAVING least != greatest LIMIT 1`;
  const text = failureText("KEY_CLASH", [`${CLASH_MESSAGE}: `, { sql: "least" }, " and ", { sql: "greatest" }]);
  // `failWith` would cut the message at its first comma.
  const message = `REPLACE(CONVERT(${text} USING utf8mb4), ',', ';')`;
  return [`SET @starform_clash = (SELECT ${message} FROM (${clash}) AS clash)`, failWith("@starform_clash")];
}
