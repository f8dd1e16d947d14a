/**
 * The statements that write a round into a table with a key. One statement may change only so many partitions, and a row
 * that moves changes two. Winners that might change more are written in slices, all in the round's one transaction.
 */
import { OP, OP_COLUMN, updatedFields } from "../../../model/staging.ts";
import { script } from "../ledger.ts";
import { isPicked } from "../partition-filter.ts";
import { selectRuns } from "../partition-runs.ts";
import { MOST_CHANGED, type Partitioning, partitioningOf, storedIn } from "../partitions.ts";
import { columnList, identifier } from "../quote.ts";
import { type Assignment, setVariables } from "../variables.ts";
import { filterOf, FIRST, LAST, keySearchOf, WAS_NULL } from "./bounds.ts";
import {
  finalPath,
  type Merge,
  OUTCOME,
  sameKey,
  SLICE,
  STAGED,
  staged,
  stagedColumns,
  TARGET,
  target,
  WINNERS,
} from "./names.ts";
import { findWinners, HAS_VALUES, ifValid, WAS_THERE } from "./winners.ts";

/** This column of the winners numbers their slices from 1. It is 0 if they are written all at once. */
const IN_SLICE = "_starform_in_slice";
/** This value of `SLICE` says that the winners need slices, and have not been given them yet. */
const UNSLICED = -1;
const IS_WRITTEN = `${OUTCOME} NOT IN ('older', 'skipped')`;
const ALL_WINNERS = `\nFROM ${WINNERS} AS ${STAGED}`;

export function upsert(merge: Merge): string[] {
  const { table, canSlice } = merge;
  const partitioning = partitioningOf(table);
  const search = keySearchOf(merge);
  if (!partitioning || !search)
    return [findWinners(merge), `SELECT ${ifValid(merge, "TRUE")}${ALL_WINNERS}`, writeWinners(merge)];

  const { field } = partitioning;
  const find = [
    ...(search.before ? [search.before] : []),
    findWinners(merge, canSlice ? { ...search, noted: [...search.noted, `0 AS ${IN_SLICE}`] } : search),
  ];
  // The statement that sets the filter also validates the winners, which saves one.
  const filter = filterFor(partitioning, IS_WRITTEN).map(([variable, value], place): Assignment => [
    variable,
    place === 0 ? ifValid(merge, value) : value,
  ]);
  const matched = isPicked(partitioning, target(field));
  if (!canSlice) return [...find, setVariables(filter, ALL_WINNERS), writeWinners(merge, matched)];

  const counts = [FIRST, LAST, staged(field)].map((value) => `COUNT(DISTINCT ${partitioning.numberOf(value)})`);
  const slice: Assignment = [SLICE, `IF(${counts.join(" + ")} < ${MOST_CHANGED}, 0, ${UNSLICED})`];
  const nextSlice = [
    `IF ${SLICE} = ${UNSLICED} THEN ${sliceWinners(merge, partitioning)}; END IF`,
    `SET ${SLICE} = IF(${SLICE} = ${UNSLICED}, (SELECT MAX(${IN_SLICE}) FROM ${WINNERS}), ${SLICE} - 1)`,
    setVariables(filterFor(partitioning, `${IS_WRITTEN} AND ${IN_SLICE} = ${SLICE}`), ALL_WINNERS),
  ];
  const write = [
    `IF ${SLICE} != 0 THEN\n${script(nextSlice)}\nEND IF`,
    writeWinners(merge, matched, `${IN_SLICE} = ${SLICE}`),
  ];
  return [
    ...find,
    setVariables([...filter, slice], ALL_WINNERS),
    `REPEAT\n${script(write)}\nUNTIL ${SLICE} <= 1 END REPEAT`,
  ];
}

/** Gives the filter for the partitions in which the table has the keys of the winners that meet `condition`. */
const filterFor = (partitioning: Partitioning, condition: string): Assignment[] =>
  filterOf(partitioning, `IF(${condition}, ${FIRST}, NULL)`, `IF(${condition}, ${LAST}, NULL)`, ALL_WINNERS);

/** Selects the runs of partitions that the winners leave or land in. */
export function changedRuns(merge: Merge, partitioning: Partitioning): string {
  const where = `${ALL_WINNERS} WHERE ${IS_WRITTEN} AND`;
  return [
    `${selectRuns(partitioning, FIRST, LAST)}${where} ${FIRST} IS NOT NULL`,
    `SELECT DISTINCT CAST(NULL AS INT64), CAST(NULL AS INT64)${where} ${WAS_NULL}`,
    `${selectRuns(partitioning, staged(partitioning.field))}${where} ${lands(merge, partitioning)}`,
  ].join("\nUNION ALL ");
}

/**
 * Gives a condition that a winner's value of the partition column is written to the table. A delete that only flags its
 * row still sets the version field, which may be that column.
 */
function lands(merge: Merge, { field }: Partitioning): string {
  const movesWhenFlagged = keepsDeleted(merge) && field === merge.table.versionField;
  return movesWhenFlagged ? `(${hasAllValues(merge)} OR ${WAS_THERE})` : hasAllValues(merge);
}

/**
 * Gives each winner its slice. The partitions are put in groups of half the limit. A slice is the winners that leave
 * and land within one pair of groups, so it cannot change more partitions than the limit.
 */
function sliceWinners(merge: Merge, partitioning: Partitioning): string {
  const value = staged(partitioning.field);
  const leaves = storedIn(partitioning, `IF(${WAS_THERE}, ${FIRST}, ${value})`);
  const arrives = storedIn(partitioning, `IF(${lands(merge, partitioning)}, ${value}, ${LAST})`);
  const pair = ["LEAST", "GREATEST"].map((end) => `${end}(here.group_number, there.group_number)`);
  return `UPDATE ${WINNERS} AS ${STAGED} SET ${IN_SLICE} = _starform_slices._starform_place FROM (
  WITH moves AS (SELECT DISTINCT ${leaves} AS leaves, ${arrives} AS arrives${ALL_WINNERS} WHERE ${IS_WRITTEN}),
  partition_groups AS (
    SELECT number, DIV(ROW_NUMBER() OVER (ORDER BY number) - 1, ${MOST_CHANGED / 2}) AS group_number
    FROM (SELECT leaves AS number FROM moves UNION DISTINCT SELECT arrives FROM moves)
  )
  SELECT leaves AS _starform_leaves, arrives AS _starform_arrives, DENSE_RANK() OVER (ORDER BY ${pair.join(", ")}) AS _starform_place
  FROM moves JOIN partition_groups AS here ON here.number = leaves JOIN partition_groups AS there ON there.number = arrives
) AS _starform_slices
WHERE _starform_leaves = ${leaves} AND _starform_arrives = ${arrives}`;
}

const keepsDeleted = ({ table, stagingHasOpColumns }: Merge): boolean =>
  stagingHasOpColumns && table.deletedField !== undefined;

/**
 * Gives a condition that a winner has a value for every column. A delete has only its key and version, unless
 * `HAS_VALUES`.
 */
const hasAllValues = (merge: Merge): string =>
  `(IFNULL(${staged(OP_COLUMN)}, '') != '${OP.delete}'${keepsDeleted(merge) ? ` OR ${staged(HAS_VALUES)}` : ""})`;

/**
 * Writes the winners. Only the mode `merge` applies deletes and inferred members. The condition `matched` limits which
 * rows of the table are read, and `inSlice` which winners are written.
 */
function writeWinners(merge: Merge, matched?: string, inSlice?: string): string {
  const { table, mode, stagingHasOpColumns } = merge;
  const { fields, versionField, deletedField } = table;
  const set = (names: readonly string[]): string =>
    `UPDATE SET ${names.map((name) => `${identifier(name)} = ${staged(name)}`).join(", ")}`;
  const isDelete = `${staged(OP_COLUMN)} = '${OP.delete}'`;
  const deletion = deletedField === undefined ? "DELETE" : set([deletedField, ...(versionField ? [versionField] : [])]);
  const taken = [IS_WRITTEN, mode !== "merge" && `${OP_COLUMN} IS NULL`, inSlice].filter(Boolean);
  return [
    `MERGE ${finalPath(merge)} AS ${TARGET} USING (SELECT * FROM ${WINNERS} WHERE ${taken.join(" AND ")}) AS ${STAGED}`,
    `ON ${sameKey(table, TARGET, STAGED)}${matched ? ` AND ${matched}` : ""}`,
    mode !== "insert" &&
      `WHEN MATCHED AND ${hasAllValues(merge)} THEN ${set(updatedFields(table).map(({ name }) => name))}`,
    mode === "merge" && stagingHasOpColumns && `WHEN MATCHED AND ${isDelete} THEN ${deletion}`,
    mode !== "update" &&
      `WHEN NOT MATCHED AND ${hasAllValues(merge)} THEN INSERT (${columnList(fields)}) VALUES (${stagedColumns(table).join(", ")})`,
  ]
    .filter(Boolean)
    .join("\n");
}
