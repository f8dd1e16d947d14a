/** Counts what is about to become of a load's rows. */
import {
  keepsTombstones,
  type MergeShape,
  OP,
  OP_COLUMN,
  OUTCOMES,
  versionOutsideKey,
} from "../../../model/staging.ts";
import { TALLY_TABLE } from "../ledger.ts";
import { identifier } from "../quote.ts";
import {
  AS_OF,
  HAS_OPS,
  IS_PLACEHOLDER,
  isNewer,
  isOf,
  isThere,
  joinKnown,
  joinMarks,
  keyOf,
  KNOWN,
  known,
  lastVersion,
  LOAD,
  OLDER,
  STAGED,
  staged,
  stands,
} from "./names.ts";
import { AS_OF_TIME } from "./snapshot.ts";
import { rankedRows } from "./write.ts";

type Outcome = (typeof OUTCOMES)[number];

const [ROWS, ADDED, REPLACED] = ["@starform_rows", "@starform_added", "@starform_replaced"];

/**
 * Without deletes, a key's newest version says all, and one pass finds it. That pass also sets `HAS_OPS`, and only
 * then are the rows ranked and counted again. `staging` is what to put after FROM to read the load.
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
  // Sorting is several times quicker than the temporary table that MySQL would group in.
  const keys = `(SELECT SQL_BIG_RESULT ${key}, ${version ? `MAX(${staged(version)}) AS ${identifier(version)}, ` : ""}
    COUNT(*) AS _starform_rows, MAX(${isOp.join(" OR ") || "FALSE"}) AS _starform_has_ops
  FROM ${staging} WHERE ${isOf(LOAD)} GROUP BY ${key}) AS ${STAGED}`;
  const { joins, wins, isReal } = against(shape);
  const [added, replaced] = [
    `${wins} AND NOT (${stands(table)} AND ${isReal})`,
    `${wins} AND ${stands(table)} AND ${isReal}`,
  ];
  const counts = { added: ADDED, replaced: REPLACED, older: `${ROWS} - ${ADDED} - ${REPLACED}`, deleted: "0" };
  return [
    `SELECT ${["_starform_rows", added, replaced].map(sum).join(", ")}, ${sum("_starform_has_ops")} > 0 FROM ${keys} ${joins}
INTO ${ROWS}, ${ADDED}, ${REPLACED}, ${HAS_OPS}`,
    record(shape, (outcome) => counts[outcome]),
    ...(isOp.length > 0 ? [rankedTally(shape, flags)] : []),
  ];
}

function rankedTally(shape: MergeShape, flags: readonly string[]): string {
  const { table } = shape;
  const { joins, wins, isReal } = against(shape);
  // A row that comes deleted brings nothing back.
  const replaces = [stands(table), ...flags.map((flag) => `${isThere(table, KNOWN)} AND ${staged(flag)} IS TRUE`)];
  const outcome = `CASE WHEN ${staged(OP_COLUMN)} = '${OP.inferredMember}' THEN 'placed'
    WHEN _starform_place > 1 OR NOT (${wins}) THEN 'older'
    WHEN ${staged(OP_COLUMN)} = '${OP.delete}' THEN IF(${stands(table)}, 'deleted', 'absent')
    WHEN (${replaces.join(" OR ")}) AND ${isReal} THEN 'replaced' ELSE 'added' END`;
  return `${record(shape, (wanted) => sum(`outcome = '${wanted}'`))}
FROM (SELECT ${outcome} AS outcome FROM ${rankedRows(shape, flags)} ${joins}) AS judged HAVING ${HAS_OPS}`;
}

/** How a staged row meets the table's row, and the mark that its key may have. */
function against(shape: MergeShape): { joins: string; wins: string; isReal: string } {
  const { table } = shape;
  const [marks, last, isReal] = keepsTombstones(shape)
    ? [joinMarks(table), lastVersion, `NOT (${IS_PLACEHOLDER})`]
    : ["", known, "TRUE"];
  return { joins: `${joinKnown(table)} ${marks}`, wins: isNewer(table, last), isReal };
}

const sum = (value: string): string => `IFNULL(SUM(${value}), 0)`;

/** A snapshot's older rows have left staging by now, and were counted as they went. */
function record({ table }: MergeShape, count: (outcome: Outcome) => string): string {
  const counts = OUTCOMES.map((outcome) =>
    outcome === "older" && table.snapshot ? `IF(${AS_OF} IS NULL, ${count(outcome)}, ${OLDER})` : count(outcome),
  );
  return `REPLACE INTO ${TALLY_TABLE} (load_id, as_of, ${OUTCOMES.join(", ")})
SELECT ${LOAD}, ${table.snapshot ? AS_OF_TIME : "NULL"}, ${counts.join(", ")}`;
}
