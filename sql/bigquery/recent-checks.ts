/**
 * Checks that read only what merges have written since a time, or since they last passed. Each is a script, which
 * first puts the set of partitions that it needs in variables.
 */
import { hash } from "node:crypto";
import { UNBATCHED_LOAD } from "../../model/staging.ts";
import { isStaged } from "../../model/traits.ts";
import type { StagedTable, Table } from "../../model/types.ts";
import type { Datasets } from "../names.ts";
import { expireDaysOf } from "./expiry.ts";
import { ERASED_EVENT, eventsOf, ledgerPath, RESTORED_EVENT, script } from "./ledger.ts";
import { declareFilter, HIGH, isPicked, LOW, pick, PICKED } from "./partition-filter.ts";
import { runsIn } from "./partition-runs.ts";
import { partitioningOf } from "./partitions.ts";
import { identifier, stringLiteral, type TableRef, tablePath } from "./quote.ts";
import { wholeTable } from "./scan.ts";
import { finalRef } from "./tables.ts";
import { type Assignment, setVariables } from "./variables.ts";
import { placeEvents, WRITE_EVENTS } from "./writes.ts";

export interface RecentCheck {
  readonly table: StagedTable;
  readonly datasets: Datasets;
  /**
   * The dimension that the rows refer to. If it has lost a row, any old row may now fail, so the check reads them all.
   */
  readonly dimension?: Table;
  /** A query of the offending rows. It may read the table through `recentRows`. */
  readonly sql: string;
}

/**
 * Where a check begins. Without `since`, it begins where it last passed, and notes in the ledger when it passes again.
 * `rows` is the table's number of rows, if that is known without reading it.
 */
export interface CheckWindow {
  readonly since?: string;
  readonly rows?: string;
}

const PASSED_EVENT = "passed";
const [IS_DUE, SINCE, SEEN, STATE] = ["_starform_is_due", "_starform_since", "_starform_seen", "_starform_state"];
/**
 * This variable, which is also a cell of each script's result, says why this check or the next reads more than what is
 * new. It is usually NULL.
 */
export const NOTICE = "_starform_notice";
const FOUND = "_starform_found";
/** After an erasure or a restore, even a dimension with history may lack keys that it had. */
const IS_ERASE_OR_RESTORE = `event IN ('${ERASED_EVENT}', '${RESTORED_EVENT}')`;
const { changed, inserted, removed } = WRITE_EVENTS;

/** What to put after FROM to read the partitions that were written. */
export function recentRows(table: Table, ref: TableRef): string {
  const partitioning = partitioningOf(table);
  if (!partitioning) return tablePath(ref);
  const value = `_starform_all.${identifier(partitioning.field)}`;
  return `(SELECT * FROM ${tablePath(ref)} AS _starform_all WHERE ${isPicked(partitioning, value)})`;
}

const SELECT_NOTICE = `SELECT ${NOTICE} AS ${NOTICE}`;

/**
 * Runs `assertion`, a statement that fails if `check.sql` has rows, but only if something was written since the last
 * pass.
 */
export function assertRecent(check: RecentCheck, assertion: string): string {
  const due = script([assertion, notePass(check)]);
  return script([...findWindow(check, {}), `IF ${IS_DUE} THEN\n${due}\nEND IF`, SELECT_NOTICE]);
}

/**
 * Gives the rows of `sample`, which is a query of `check.sql`, or one row of NULLs if it has none. If nothing was
 * written since the check's start, it gives the rows of `otherwise` instead.
 */
export function sampleRecent(check: RecentCheck, sample: string, otherwise: string, window: CheckWindow = {}): string {
  const withNotice = (rows: string): string =>
    `SELECT _starform_sample.*, ${NOTICE} AS ${NOTICE} FROM (SELECT 1 AS _starform_one) LEFT JOIN ${rows} AS _starform_sample ON TRUE`;
  const noted = [
    `CREATE TEMP TABLE ${FOUND} AS ${sample}`,
    notePass(check, `NOT EXISTS (SELECT 1 FROM ${FOUND})`),
    withNotice(FOUND),
  ];
  const due = script(window.since === undefined ? noted : [withNotice(`(${sample})`)]);
  return script([...findWindow(check, window), `IF ${IS_DUE} THEN\n${due}\nELSE ${otherwise};\nEND IF`]);
}

/**
 * Asks whether a check that is not SQL is due. Its `sql` only identifies it. The result has the cells `NOTICE`,
 * `is_due`, `seen` and `state`.
 */
export const dueScript = (check: RecentCheck, window: CheckWindow): string =>
  script([...findWindow(check, window), `${SELECT_NOTICE}, ${IS_DUE} AS is_due, ${SEEN} AS seen, ${STATE} AS state`]);

/** Notes that a check of `dueScript` has passed. `seen` and `state` are the cells which that script gave. */
export const passScript = (check: RecentCheck, seen: string, state: string): string =>
  script([
    `DECLARE ${SEEN} TIMESTAMP DEFAULT TIMESTAMP ${stringLiteral(seen)}`,
    `DECLARE ${STATE} STRING DEFAULT ${stringLiteral(state)}`,
    `DECLARE ${NOTICE} STRING`,
    notePass(check),
    SELECT_NOTICE,
  ]);

const because = (text: string): string => `CONCAT(${stringLiteral(`${text} BigQuery said: `)}, @@error.message)`;

/**
 * Declares and sets the variables that say what the check must read. If the ledger cannot be read, for example because
 * there is none yet, the check reads everything and says why.
 */
function findWindow(check: RecentCheck, window: CheckWindow): string[] {
  const partitioning = partitioningOf(check.table);
  const everything: Assignment[] = [
    [IS_DUE, "TRUE"],
    [NOTICE, because("The check read the whole table, because it could not learn from the ledger what is new.")],
  ];
  if (partitioning) everything.push([LOW, partitioning.limits[0]], [HIGH, partitioning.limits[1]]);
  const start = window.since === undefined ? lastPass(check, window.rows) : givenStart(check, window.since);
  return [
    `DECLARE ${IS_DUE} BOOL`,
    `DECLARE ${SINCE}, ${SEEN} TIMESTAMP`,
    `DECLARE ${STATE}, ${NOTICE} STRING`,
    ...(partitioning ? declareFilter(partitioning) : []),
    `BEGIN\n${script([start, writtenSince(check)])}\nEXCEPTION WHEN ERROR THEN ${setVariables(everything)};\nEND`,
  ];
}

/**
 * Sets `SINCE` from the time that the user gave. If the dimension has lost a key since then, `SINCE` stays NULL, which
 * means that everything is read. A dimension with history keeps its deleted keys, so its deletes do not count.
 */
function givenStart({ dimension, datasets }: RecentCheck, since: string): string {
  const time = `TIMESTAMP ${stringLiteral(since)}`;
  const justBefore = `TIMESTAMP_SUB(${time}, INTERVAL 1 MICROSECOND)`;
  if (!dimension || !isStaged(dimension)) return `SET ${SINCE} = ${justBefore}`;
  const isLoss = dimension.history
    ? IS_ERASE_OR_RESTORE
    : `(${IS_ERASE_OR_RESTORE} OR event = '${removed}' AND row_count > 0)`;
  const losses = `SELECT 1 FROM ${eventsOf(dimension, datasets)} WHERE ${isLoss} AND recorded_at >= ${time}`;
  return `SET ${SINCE} = IF(EXISTS (${losses}), NULL, ${justBefore})`;
}

/**
 * Sets `SINCE` from the check's last pass. A pass counts only while `STATE` is what it was then: the same check of the
 * same columns, with no row gained or lost that the merges do not account for.
 */
function lastPass({ table, dimension, datasets, sql }: RecentCheck, rows: string | undefined): string {
  const count = (of: Table): string => `(SELECT COUNT(*) FROM ${wholeTable(of, finalRef(of, datasets))})`;
  function unaccounted(of: Table, total: string, mayShrink: boolean): string {
    if (!isStaged(of)) return `CAST(${total} AS STRING)`;
    const growth = `CASE event WHEN '${inserted}' THEN row_count${mayShrink ? ` WHEN '${removed}' THEN -row_count` : ""} END`;
    return `CAST(${total} - (SELECT IFNULL(SUM(${growth}), 0) FROM ${eventsOf(of, datasets)}) AS STRING)`;
  }
  // An era begins at the last erasure or restore, or else at the dimension's first event. That event changes when the
  // dimension is emptied, because its ledger then begins again.
  const era = (of: Table): string =>
    `(SELECT IFNULL(CAST(IFNULL(MAX(IF(${IS_ERASE_OR_RESTORE}, recorded_at, NULL)), MIN(recorded_at)) AS STRING), '')
    FROM ${eventsOf(of, datasets)} WHERE event != '${PASSED_EVENT}')`;
  const own = table.partition ? rows : count(table);
  const shapes = [table, dimension].map((one) => one && shapeOf(one));
  const name = `'${hash("sha256", JSON.stringify([sql, shapes, own !== undefined])).slice(0, 32)}'`;
  const parts = [
    name,
    ...(own === undefined ? [] : [unaccounted(table, own, true)]),
    ...(dimension ? [unaccounted(dimension, count(dimension), dimension.history)] : []),
    ...(dimension && isStaged(dimension) ? [era(dimension)] : []),
    // A deleted key expires from history without a trace in the table.
    ...(dimension?.history && expireDaysOf(dimension) ? ["CAST(CURRENT_DATE() AS STRING)"] : []),
  ];
  const passed = `SELECT content_hash, staged_at FROM ${eventsOf(table, datasets)}
  WHERE event = '${PASSED_EVENT}' AND STARTS_WITH(content_hash, ${name}) ORDER BY recorded_at DESC LIMIT 1`;
  return setVariables(
    [
      [STATE, "state"],
      [SINCE, "staged_at"],
    ],
    `\nFROM (SELECT CONCAT(${parts.join(", '/', ")}, '') AS state) AS standing\nLEFT JOIN (${passed}) AS passed ON content_hash = state`,
  );
}

/**
 * Gives the parts of a table that only a migration or a deploy changes. Such a change may alter rows without any merge.
 */
const shapeOf = (table: Table): unknown => [
  table.fields.map(({ name, type, mode }) => [name, type, mode]),
  table.history,
  isStaged(table) ? null : table.generator,
];

/**
 * Sets the variables from the merges since `SINCE`. `SEEN` is the last merge's own time and not the clock's, because a
 * merge that is still under way will record an earlier time than the clock's, and the next check must not miss it.
 */
function writtenSince({ table, datasets }: RecentCheck): string {
  const partitioning = partitioningOf(table);
  const isNew = `recorded_at > ${SINCE} AND IFNULL(changed, 1) > 0`;
  const events = ["'merged'", `'${changed}'`];
  const cells = ["recorded_at", `MAX(IF(event = '${changed}', row_count, NULL)) AS changed`];
  const assignments: Assignment[] = [
    [IS_DUE, `${SINCE} IS NULL OR COUNTIF(${isNew}) > 0`],
    [SEEN, "IFNULL(MAX(recorded_at), TIMESTAMP '1970-01-01')"],
  ];
  const merges = (): string =>
    `(SELECT ${cells.join(", ")}\n  FROM ${eventsOf(table, datasets)} WHERE event IN (${events.join(", ")}) GROUP BY recorded_at)`;
  if (partitioning) {
    const { type, limits, numberOf } = partitioning;
    const { low, high, column, set } = placeEvents(partitioning);
    events.push(low, high, set);
    cells.push(
      `LOGICAL_OR(event = ${low}) AS has_span`,
      `CAST(MIN(IF(event = ${low}, ${column}, NULL)) AS ${type}) AS low`,
      `CAST(MAX(IF(event = ${high}, ${column}, NULL)) AS ${type}) AS high`,
      `STRING_AGG(IF(event = ${set}, content_hash, NULL), ',') AS runs`,
    );
    const anywhere = `${SINCE} IS NULL OR COUNTIF(${isNew} AND NOT has_span) > 0`;
    // Two kinds of write are read from `low` to `high`. A merge of release 2 recorded no set of partitions. And after a
    // partition was replaced, its keys may also be in the partitions around it.
    const span = `CONCAT(CAST(${numberOf("low")} AS STRING), ':', CAST(${numberOf("high")} AS STRING))`;
    const runs = runsIn(
      `IF(runs IS NULL OR changed IS NULL, ${span}, runs)`,
      `(SELECT * FROM ${merges()} WHERE ${isNew})`,
    );
    // If only NULLs were written, `LOW` ends up above `HIGH`, so only the partition of NULLs is read.
    assignments.push(
      [LOW, `IF(${anywhere}, ${limits[0]}, IFNULL(MIN(IF(${isNew}, low, NULL)), ${limits[1]}))`],
      [HIGH, `IF(${anywhere}, ${limits[1]}, IFNULL(MAX(IF(${isNew}, high, NULL)), ${limits[0]}))`],
      [PICKED, `IF(${anywhere}, [], ${pick(partitioning, runs)})`],
    );
  }
  return setVariables(assignments, `\nFROM ${merges()} AS merges`);
}

/** A pass that cannot be noted is still a pass. The next check only reads more. */
function notePass({ table, datasets }: RecentCheck, condition = "TRUE"): string {
  const notice = because(
    "The check's pass could not be noted in the ledger, so the next check reads these rows again.",
  );
  return `BEGIN
INSERT INTO ${ledgerPath(table, datasets)} (table_name, load_id, event, recorded_at, staged_at, content_hash)
SELECT ${stringLiteral(table.table)}, ${UNBATCHED_LOAD}, '${PASSED_EVENT}', CURRENT_TIMESTAMP(), ${SEEN}, ${STATE}
FROM (SELECT 1) WHERE ${SEEN} IS NOT NULL AND ${condition};
EXCEPTION WHEN ERROR THEN SET ${NOTICE} = IFNULL(${NOTICE}, ${notice});
END`;
}
