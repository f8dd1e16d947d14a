/** Counts what a merge is about to do with a load's rows. It must run before they are written. */
import { keepsKeyStates, type MergeShape, OP, OP_COLUMN, OUTCOMES, versionOutsideKey } from "../../../model/staging.ts";
import { TALLY_TABLE } from "../ledger.ts";
import { identifier } from "../quote.ts";
import {
  AS_OF,
  LOAD_HAS_OPS,
  IS_INFERRED,
  isNewer,
  isOfLoad,
  isThere,
  joinExisting,
  joinKeyStates,
  keyOf,
  EXISTING,
  existing,
  lastVersion,
  LOAD,
  OLDER,
  STAGED,
  staged,
  isUndeleted,
} from "./names.ts";
import { AS_OF_TIME } from "./snapshot.ts";
import { rankedRows } from "./write.ts";

type Outcome = (typeof OUTCOMES)[number];

const [ROWS, ADDED, REPLACED] = ["@starform_rows", "@starform_added", "@starform_replaced"];

/**
 * If a load has only ordinary rows, each key's newest version decides its outcome, and one quick pass counts those.
 * That pass also sets `LOAD_HAS_OPS`. Only if that is true does `rankedTally` rank the rows and count again. `staging`
 * is what to put after FROM to read the load.
 */
export function tally(shape: MergeShape, staging: string): string[] {
  const { table, stagingHasOpColumns } = shape;
  const flags = table.deletedField ? [table.deletedField] : [];
  const key = keyOf(table, STAGED).join(", ");
  const version = versionOutsideKey(table)?.name;
  const isOp = [
    ...(stagingHasOpColumns ? [`${staged(OP_COLUMN)} IS NOT NULL`] : []),
    ...flags.map((flag) => `${staged(flag)} IS TRUE`),
  ];
  // SQL_BIG_RESULT makes MySQL group by sorting, which is several times quicker than its temporary table.
  const keys = `(SELECT SQL_BIG_RESULT ${key}, ${version ? `MAX(${staged(version)}) AS ${identifier(version)}, ` : ""}
    COUNT(*) AS _starform_rows, MAX(${isOp.join(" OR ") || "FALSE"}) AS _starform_has_ops
  FROM ${staging} WHERE ${isOfLoad(LOAD)} GROUP BY ${key}) AS ${STAGED}`;
  const { joins, wins, isReal } = comparisonOf(shape);
  const added = `${wins} AND NOT (${isUndeleted(table)} AND ${isReal})`;
  const replaced = `${wins} AND ${isUndeleted(table)} AND ${isReal}`;
  const counts = { added: ADDED, replaced: REPLACED, older: `${ROWS} - ${ADDED} - ${REPLACED}`, deleted: "0" };
  return [
    `SELECT ${["_starform_rows", added, replaced].map(sum).join(", ")}, ${sum("_starform_has_ops")} > 0 FROM ${keys} ${joins}
INTO ${ROWS}, ${ADDED}, ${REPLACED}, ${LOAD_HAS_OPS}`,
    record(shape, (outcome) => counts[outcome]),
    ...(isOp.length > 0 ? [rankedTally(shape, flags)] : []),
  ];
}

function rankedTally(shape: MergeShape, flags: readonly string[]): string {
  const { table } = shape;
  const { joins, wins, isReal } = comparisonOf(shape);
  // A row that takes the place of a flagged one counts as added, unless it comes flagged itself.
  const replaces = [
    isUndeleted(table),
    ...flags.map((flag) => `${isThere(table, EXISTING)} AND ${staged(flag)} IS TRUE`),
  ];
  const outcome = `CASE WHEN ${staged(OP_COLUMN)} = '${OP.inferredMember}' THEN 'inferred'
    WHEN _starform_place > 1 OR NOT (${wins}) THEN 'older'
    WHEN ${staged(OP_COLUMN)} = '${OP.delete}' THEN IF(${isUndeleted(table)}, 'deleted', 'absent')
    WHEN (${replaces.join(" OR ")}) AND ${isReal} THEN 'replaced' ELSE 'added' END`;
  return `${record(shape, (wanted) => sum(`outcome = '${wanted}'`))}
FROM (SELECT ${outcome} AS outcome FROM ${rankedRows(shape, flags)} ${joins}) AS judged HAVING ${LOAD_HAS_OPS}`;
}

/**
 * Gives the joins of a staged row to the table's row and to its key state, and two conditions on them. `wins` says that
 * the staged row is new enough, and `isReal` that the table's row is no inferred member.
 */
function comparisonOf(shape: MergeShape): { joins: string; wins: string; isReal: string } {
  const { table } = shape;
  if (!keepsKeyStates(shape)) return { joins: joinExisting(table), wins: isNewer(table, existing), isReal: "TRUE" };
  return {
    joins: `${joinExisting(table)} ${joinKeyStates(table)}`,
    wins: isNewer(table, lastVersion),
    isReal: `NOT (${IS_INFERRED})`,
  };
}

const sum = (value: string): string => `IFNULL(SUM(${value}), 0)`;

/**
 * Stores the load's counts. A snapshot's older rows have left staging by now, so they were counted in `OLDER` as they
 * went.
 */
function record({ table }: MergeShape, count: (outcome: Outcome) => string): string {
  const counts = OUTCOMES.map((outcome) =>
    outcome === "older" && table.snapshot ? `IF(${AS_OF} IS NULL, ${count(outcome)}, ${OLDER})` : count(outcome),
  );
  return `REPLACE INTO ${TALLY_TABLE} (load_id, as_of, ${OUTCOMES.join(", ")})
SELECT ${LOAD}, ${table.snapshot ? AS_OF_TIME : "NULL"}, ${counts.join(", ")}`;
}
