/** Staging to table, in one transaction, a load at a time. */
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
  TOMBSTONE_LOAD,
  type MergeMode,
  OP_COLUMN,
} from "../../../model/staging.ts";
import { failureText, failWith } from "../fail.ts";
import { CREATE_LEDGER, CREATE_TALLIES, takeTurn } from "../ledger.ts";
import { ASSERT_UNLOCKED } from "../lock.ts";
import { stringLiteral } from "../quote.ts";
import { abandonOld, deleteSettled } from "./clear.ts";
import {
  AS_OF,
  HAS_MARKS,
  HAS_OPS,
  isOf,
  isThere,
  joinKnown,
  keyOf,
  KNOWN,
  known,
  LOAD,
  STAGED,
  staged,
  stagingAs,
  stagingOf,
} from "./names.ts";
import { prepareSnapshot } from "./snapshot.ts";
import { tally } from "./tally.ts";
import { type Source, writeOps, writeRows } from "./write.ts";

export interface MySqlMergeOptions {
  readonly mode?: MergeMode;
  /** False for a staging table of release 1, which has no column for deletes yet. */
  readonly stagingHasOpColumns?: boolean;
  /** Whether MySQL decides alone which loads count. It then counts what becomes of their rows. Default: false. */
  readonly leads?: boolean;
  /** Whether to delete old loads that are not among those given. Right only if BigQuery has merged all that it committed. */
  readonly sweep?: boolean;
  /** A large load that has staging to itself. Its rows are left there, for the caller to truncate. */
  readonly sole?: string;
}

/** For one connection, on which `@starform_loads` is a JSON array of loads in the order in which BigQuery merged them. */
export interface MySqlMerge {
  /** The last of these gives a row with `load_id` for each load to merge. */
  readonly statements: readonly string[];
  /** To run for each of those, with its id in `@starform_load`. */
  readonly eachLoad: readonly string[];
  readonly finish: readonly string[];
}

const LOADS = "_starform_ledger";

/** With MySQL's default of 256 KB, a sort merges hundreds of files. The buffer grows only as far as it is needed. */
const SORT_BUFFER = 32 * 1024 * 1024;
/** A sort must hold some whole rows in memory, JSON included. */
const SORT_BUFFER_FOR_JSON = 128 * 1024 * 1024;

/** Loads that are merged already are passed over, so it is safe to repeat. */
export function mergeStatements(table: StagedTable, options: MySqlMergeOptions = {}): MySqlMerge {
  const {
    mode = "merge",
    stagingHasOpColumns = hasRoomForOpColumns(table),
    leads = false,
    sweep = !leads,
    sole,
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
    // At this level, a merge does not wait for the rows of a load that is still being written.
    "SET TRANSACTION ISOLATION LEVEL READ COMMITTED",
    "START TRANSACTION",
    takeTurn(table.table),
    // Opening staging makes any ALTER or RENAME wait for this merge, so the lock is tested after it.
    `UPDATE ${stagingAs(table)} SET ${LOAD_COLUMN} = ${UNBATCHED_LOAD} WHERE ${LOAD_COLUMN} IS NULL`,
    ASSERT_UNLOCKED,
    `INSERT IGNORE INTO ${LEDGER_TABLE} (table_name, load_id, state)
SELECT ${name}, id, 'committed'
FROM JSON_TABLE(IFNULL(@starform_loads, '[]'), '$[*]' COLUMNS (place FOR ORDINALITY, id BIGINT PATH '$')) AS loads ORDER BY place`,
    `SELECT load_id ${waiting} AND (SELECT TRUE FROM ${stagingAs(table)} WHERE ${isOf(`${LEDGER_TABLE}.load_id`)} LIMIT 1)
ORDER BY load_id = ${UNBATCHED_LOAD}, position`,
  ];
  if (mode !== "merge") {
    const finish = [`SET ${AS_OF} = NULL, ${HAS_MARKS} = TRUE`, writeRows(shape, committedLoads(table)), "COMMIT"];
    return { statements, eachLoad: [], finish };
  }

  const finish = [
    ...(sweep ? [abandonOld(table)] : []),
    ...deleteSettled(table, sole),
    `UPDATE ${LEDGER_TABLE} SET state = IF(state = 'committed', 'merged', 'dropped')
WHERE table_name = ${name} AND state IN ('committed', 'abandoned')`,
    "COMMIT",
  ];
  // These reads take no locks, so they may scan the table, which is twice as quick as going by the index.
  const staging = sole ? `${stagingOf(table)} AS ${STAGED} IGNORE INDEX (${LOAD_COLUMN})` : stagingAs(table);
  const findOps = `SELECT EXISTS (SELECT 1 FROM ${staging} WHERE ${isOf(LOAD)} AND ${staged(OP_COLUMN)} IS NOT NULL) INTO ${HAS_OPS}`;
  const eachLoad = [
    `SET ${HAS_MARKS} = EXISTS (SELECT 1 FROM ${stagingAs(table)} WHERE ${isOf(TOMBSTONE_LOAD)})`,
    ...(table.snapshot ? prepareSnapshot(table) : []),
    ...(leads ? refuseClashes(table) : []),
    ...(counts ? tally(shape, staging) : stagingHasOpColumns ? [findOps] : []),
    writeRows(shape, { from: staging, where: isOf(LOAD), arrival: [staged(LINE_COLUMN)] }),
    ...(stagingHasOpColumns ? writeOps(shape) : []),
  ];
  return { statements, eachLoad, finish };
}

function committedLoads(table: StagedTable): Source {
  return {
    from: `${LEDGER_TABLE} AS ${LOADS} STRAIGHT_JOIN ${stagingAs(table)} ON ${isOf(`${LOADS}.load_id`)}`,
    where: `${LOADS}.table_name = ${stringLiteral(table.table)} AND ${LOADS}.state = 'committed'`,
    arrival: [`${LOADS}.load_id = ${UNBATCHED_LOAD}`, `${LOADS}.position`, staged(LINE_COLUMN)],
  };
}

/** Two different ids must not share a hash. Where BigQuery leads, it has seen to that. */
function refuseClashes(table: StagedTable): string[] {
  if (!isDimension(table) || !hasHashedKeys(table)) return [];
  const ids = (read: (name: string) => string): string =>
    `CAST(JSON_ARRAY(${table.idFields.map(read).join(", ")}) AS BINARY)`;
  const other = `IF(${isThere(table, KNOWN)}, ${ids(known)}, ${ids(staged)})`;
  const clash = `SELECT LEAST(MIN(${ids(staged)}), MIN(${other})) AS least, GREATEST(MAX(${ids(staged)}), MAX(${other})) AS greatest
  FROM ${stagingAs(table)} ${joinKnown(table)} WHERE ${isOf(LOAD)} AND ${table.idFields.map((name) => `${staged(name)} IS NOT NULL`).join(" AND ")}
  GROUP BY ${keyOf(table, STAGED).join(", ")} HAVING least != greatest LIMIT 1`;
  const text = failureText("KEY_CLASH", [`${CLASH_MESSAGE}: `, { sql: "least" }, " and ", { sql: "greatest" }]);
  // The setting that carries the message is a list, so a comma would end it.
  const message = `REPLACE(CONVERT(${text} USING utf8mb4), ',', ';')`;
  return [`SET @starform_clash = (SELECT ${message} FROM (${clash}) AS clash)`, failWith("@starform_clash")];
}
