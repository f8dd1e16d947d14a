/** Finds the winners: for each staged key, the one row that counts, and what the merge will do with it. */
import { hasHashedKeys } from "../../../model/keys.ts";
import { isDimension } from "../../../model/traits.ts";
import {
  CLASH_MESSAGE,
  keepsKeyStates,
  LINE_COLUMN,
  LOAD_COLUMN,
  NULL_KEY_MESSAGE,
  OP,
  OP_COLUMN,
} from "../../../model/staging.ts";
import type { FailureCase } from "../../error-codes.ts";
import { unlessAny } from "../fail.ts";
import { fingerprint, identifier } from "../quote.ts";
import type { KeySearch } from "./bounds.ts";
import {
  AS_OF,
  DELETED_AT,
  finalPath,
  IS_INFERRED,
  isThere,
  isUnmerged,
  keyOf,
  LOAD_OF_ROW,
  KEY_STATE,
  keyStates,
  type Merge,
  OUTCOME,
  PENDING,
  sameKey,
  STAGED,
  staged,
  stagingPath,
  TARGET,
  target,
  WINNERS,
} from "./names.ts";

/** This column of the winners says whether the key had a key state. */
export const HAD_KEY_STATE = "_starform_had_key_state";
/** This column of the winners says whether the table had a row of that key. */
export const WAS_THERE = "_starform_was_there";
/**
 * Under `deleted_field`, this column of the winners says whether a delete carries the values of a row in the same load.
 */
export const HAS_VALUES = "_starform_has_values";
const CLASH = "_starform_clash";

/**
 * Fills `WINNERS`. Besides `OUTCOMES`, which are counted, a winner can have three more outcomes: `inferred` for an
 * inferred member that is added, `skipped` for one whose key the table already has, and `absent` for the delete of a
 * key that has no row. Of the table's columns, this reads only the key, the version and what else decides an outcome.
 */
export function findWinners(merge: Merge, search?: KeySearch): string {
  const { table, stagingHasOpColumns } = merge;
  const { versionField } = table;
  const hasKeyStates = keepsKeyStates(merge);
  const op = stagingHasOpColumns ? staged(OP_COLUMN) : "CAST(NULL AS STRING)";
  const newestFirst = [...(versionField ? [staged(versionField)] : []), `${PENDING}.sequence`, staged(LINE_COLUMN)];
  const order = newestFirst.map((part) => `${part} DESC`).join(", ");
  const eachKey = `PARTITION BY ${keyOf(table, STAGED).join(", ")}`;
  const columns = [
    ...values(merge, `OVER (${eachKey} ORDER BY (${op} IS NULL AND ${isNewer(merge)}) DESC, ${order})`),
    `${PENDING}.load_id AS ${LOAD_COLUMN}`,
    `${op} AS ${OP_COLUMN}`,
    `${outcome(merge, op)} AS ${OUTCOME}`,
    `${isThere(table, TARGET)} AS ${WAS_THERE}`,
    ...(hasKeyStates ? [`${isThere(table, KEY_STATE)} AS ${HAD_KEY_STATE}`] : []),
    ...clash(merge, op, `OVER (${eachKey})`),
    ...(search?.noted ?? []),
  ];
  const known = search
    ? `(SELECT * FROM ${finalPath(merge)} AS ${TARGET} WHERE ${search.condition})`
    : finalPath(merge);
  return [
    `CREATE OR REPLACE TEMP TABLE ${WINNERS} AS SELECT\n  ${columns.join(",\n  ")}`,
    `FROM ${stagingPath(merge)} AS ${STAGED} JOIN ${PENDING} ON ${PENDING}.load_id = ${LOAD_OF_ROW}`,
    `LEFT JOIN ${known} AS ${TARGET} ON ${sameKey(table, TARGET, STAGED)}`,
    ...(hasKeyStates ? [`LEFT JOIN ${keyStates(merge)} AS ${KEY_STATE} ON ${sameKey(table, KEY_STATE, STAGED)}`] : []),
    `WHERE ${isUnmerged(table)}`,
    `QUALIFY ROW_NUMBER() OVER (${eachKey} ORDER BY IFNULL(${op}, '') = '${OP.inferredMember}', ${order}) = 1`,
  ].join("\n");
}

/**
 * Gives an aggregate over the winners, aliased as `STAGED`. It fails if they cannot be written, and otherwise is
 * `value`.
 */
export function ifValid({ table }: Merge, value: string): string {
  const nullKey = keyOf(table, STAGED).map((column) => `${column} IS NULL`);
  const cases: FailureCase[] = [
    { when: `LOGICAL_OR(${nullKey.join(" OR ")})`, code: "NULL_KEY", message: NULL_KEY_MESSAGE },
  ];
  if (hasHashedKeys(table)) {
    const message = [`${CLASH_MESSAGE}: `, { sql: `MIN(${CLASH})` }];
    cases.push({ when: `MIN(${CLASH}) IS NOT NULL`, code: "KEY_CLASH", message });
  }
  return unlessAny(cases, value);
}

/**
 * Gives a condition that the staged row is at least as new as the table's row, or as its tombstone. A snapshot's rows
 * always are.
 */
function isNewer(merge: Merge): string {
  const { versionField, snapshot } = merge.table;
  if (!versionField) return "TRUE";
  const last = keepsKeyStates(merge) ? `IFNULL(${target(versionField)}, ${DELETED_AT})` : target(versionField);
  return `(${snapshot ? `${AS_OF} IS NOT NULL OR ` : ""}${last} IS NULL OR ${staged(versionField)} >= ${last}) IS TRUE`;
}

function outcome(merge: Merge, op: string): string {
  const { table } = merge;
  const exists = isThere(table, TARGET);
  const isUndeleted = table.deletedField ? `${exists} AND ${target(table.deletedField)} IS NOT TRUE` : exists;
  // A row that takes the place of a flagged one counts as added, unless it comes flagged itself.
  const replaces = table.deletedField
    ? `(${isUndeleted} OR ${exists} AND ${staged(table.deletedField)} IS TRUE)`
    : isUndeleted;
  return `CASE WHEN ${op} = '${OP.inferredMember}' THEN IF(${exists}, 'skipped', 'inferred')
    WHEN NOT (${isNewer(merge)}) THEN 'older'
    WHEN ${op} = '${OP.delete}' THEN IF(${isUndeleted}, 'deleted', 'absent')
    WHEN ${replaces}${keepsKeyStates(merge) ? ` AND NOT (${IS_INFERRED})` : ""} THEN 'replaced' ELSE 'added' END`;
}

/**
 * Gives the winner's columns. Under `deleted_field`, a delete takes its values from the key's newest staged row that is
 * no delete and is new enough to be written. `ofBestRow` is a window that starts with that row.
 */
function values(merge: Merge, ofBestRow: string): string[] {
  const { fields, uniqueKey, versionField, deletedField } = merge.table;
  if (deletedField === undefined || !merge.stagingHasOpColumns) return fields.map(({ name }) => staged(name));
  const isDelete = `${staged(OP_COLUMN)} = '${OP.delete}'`;
  const valueOf = (name: string): string => {
    if (uniqueKey.includes(name) || name === versionField) return staged(name);
    return `IF(${isDelete}, ${name === deletedField ? "TRUE" : `FIRST_VALUE(${staged(name)}) ${ofBestRow}`}, ${staged(name)})`;
  };
  return [
    ...fields.map(({ name }) => `${valueOf(name)} AS ${identifier(name)}`),
    `FIRST_VALUE(${staged(OP_COLUMN)} IS NULL AND ${isNewer(merge)}) ${ofBestRow} AS ${HAS_VALUES}`,
  ];
}

/**
 * Gives a column that names two different ids with the same hashed key, among the staged rows and the table's, or is
 * NULL.
 */
function clash({ table }: Merge, op: string, ofKey: string): string[] {
  if (!isDimension(table) || !hasHashedKeys(table)) return [];
  const ids = table.idFields.map((name) => ({ name }));
  const own = `IF(${op} = '${OP.delete}', NULL, ${fingerprint(ids, STAGED)})`;
  const [least, greatest, known] = [`MIN(${own}) ${ofKey}`, `MAX(${own}) ${ofKey}`, fingerprint(ids, TARGET)];
  return [
    `CASE WHEN ${least} != ${greatest} THEN CONCAT(${least}, ' and ', ${greatest})
    WHEN ${isThere(table, TARGET)} AND ${least} != ${known} THEN CONCAT(${known}, ' and ', ${least}) END AS ${CLASH}`,
  ];
}
