/** Committing a load declares that all its rows are staged, in every store. Only then may a merge take them. */
import type { StagedTable } from "../../model/types.ts";
import { ERASED_MEANWHILE_MESSAGE } from "../erase.ts";
import type { FailureCase } from "../error-codes.ts";
import type { Datasets } from "../names.ts";
import { MOST_DAYS_AHEAD, snapshotRefusals } from "../snapshot.ts";
import {
  ABANDONED_AFTER_DAYS,
  isAppended,
  LOAD_COLUMN,
  MERGED_MEANWHILE_MESSAGE,
  SEQUENCE_COLUMN,
  STAGED_AT_COLUMN,
} from "../../model/staging.ts";
import { isErasedAfter } from "./erase.ts";
import { failIfAny, raise, unlessAny } from "./fail.ts";
import { createBookkeeping, datasetOf, eventsOf, ledgerPath, script } from "./ledger.ts";
import { isOvertaken } from "./loaded-files.ts";
import { assertUnlocked, whenLocked } from "./lock.ts";
import { canFillUp, hasRoom, type CommitLimit, loadLimit, tableLimit } from "./partition-limits.ts";
import { partitioningOf } from "./partitions.ts";
import { identifier, ROW, stringLiteral, tablePath } from "./quote.ts";
import { snapshotFacts } from "./snapshot-facts.ts";
import { stagingRef } from "./tables.ts";

const CHANGED_SOURCE_MESSAGE =
  "this source was already loaded with other rows, and the table has no key by which to replace them";

const MUST_COUNT_MESSAGE = "the partitions of the table must be counted first";

const NEW = "_starform_new";

const column = (name: string): string => `${ROW}.${identifier(name)}`;

export interface CommitOptions {
  /** Whether the load is a snapshot. By default it is one if the table has `snapshot`. */
  readonly isSnapshot?: boolean;
  /** Lets a snapshot delete most of the table. */
  readonly allowDelete?: boolean;
  /** Makes the SQL fail where the commit would, but commit nothing. */
  readonly validateOnly?: boolean;
  /** How many partitions the table has, by its metadata. Without it, the commit has to count them more often. */
  readonly partitionsHeld?: number;
  /** Whether the run has recorded its files in the ledger, as a pipeline does for a table with no key. */
  readonly hasFiles?: boolean;
  /**
   * Leaves out the statements that count the table's partitions. If those are needed, it fails with
   * `MUST_COUNT_PARTITIONS`.
   */
  readonly isSmall?: boolean;
}

/** Commits a pipeline's load. It takes `@load` INT64, `@rows` INT64, `@staged_at` TIMESTAMP and `@source` STRING. */
export function commitScript(table: StagedTable, datasets: Datasets): string {
  const row = `STRUCT(${table.fields.map(({ name }) => column(name)).join(", ")})`;
  // A sum does not depend on the order of the rows, which a pipeline does not keep.
  const hash = `(SELECT CAST(SUM(CAST(FARM_FINGERPRINT(TO_JSON_STRING(${row})) AS NUMERIC)) AS STRING)
  FROM ${stagedRows(table, datasets)} AND ${column(LOAD_COLUMN)} = @load)`;
  const load = `SELECT @load AS load_id, @rows AS row_count, CAST(@source AS STRING) AS source,
  ${isAppended(table) ? hash : "CAST(NULL AS STRING)"} AS content_hash`;
  const options = { hasFiles: isAppended(table) };
  return script([...createBookkeeping(table, datasets), commit(table, datasets, load, "@rows > 0", options)]);
}

/**
 * Commits loads that were counted and hashed as they were read. It takes `@staged_at` TIMESTAMP, and arrays with an
 * item for each load: `@loads` and `@rows` of INT64, and `@sources` and `@hashes` of STRING, with '' for none.
 */
export function commitLoads(table: StagedTable, datasets: Datasets, options: CommitOptions = {}): string {
  const loads = `SELECT load_id, @rows[OFFSET(place)] AS row_count,
  NULLIF(@sources[OFFSET(place)], '') AS source, NULLIF(@hashes[OFFSET(place)], '') AS content_hash
FROM UNNEST(@loads) AS load_id WITH OFFSET AS place`;
  return commit(table, datasets, loads, "(SELECT MAX(size) FROM UNNEST(@rows) AS size) > 0", options);
}

/**
 * A commit is one billed statement, which validates the loads and records them. If the table may be running out of
 * partitions, that statement records nothing, and a second one counts the partitions first. Loads that the ledger
 * already has are skipped, so a commit is safe to repeat.
 */
function commit(
  table: StagedTable,
  datasets: Datasets,
  loads: string,
  hasRows: string,
  options: CommitOptions,
): string {
  const { isSnapshot = table.snapshot === true, allowDelete = false, partitionsHeld } = options;
  const columns = "load_id, row_count, source, content_hash";
  const fresh = `WITH ${NEW} AS (SELECT ${columns} FROM (\n${loads}\n)\nWHERE load_id NOT IN (SELECT load_id FROM ${eventsOf(table, datasets)}))`;
  const insertIf = (passes: string): string =>
    `INSERT INTO ${ledgerPath(table, datasets)} (table_name, event, recorded_at, staged_at, ${columns})
${fresh}
SELECT ${stringLiteral(table.table)}, 'committed', CURRENT_TIMESTAMP(), @staged_at, ${columns} FROM ${NEW}
WHERE IF((${passes}), row_count > 0, FALSE)`;

  const ids = `SELECT load_id FROM ${NEW}`;
  const rows = `${stagedRows(table, datasets)} AND ${column(LOAD_COLUMN)} IN (${ids})`;
  const partitioning = partitioningOf(table);
  const limits = [
    ...(partitioning ? [loadLimit(table, partitioning, rows, isSnapshot)] : []),
    ...(isSnapshot ? [snapshotLimit(table, datasets, rows, allowDelete)] : []),
  ];
  const validation = (applied: readonly CommitLimit[], verdict = "TRUE"): string => {
    const cases = [...refusals(table, datasets, rows, options), ...applied.flatMap((limit) => limit.refusals)];
    const facts = applied.map(({ facts }, place) => `(${facts}) AS facts_${place}`);
    return `SELECT ${unlessAny(cases, verdict)}${facts.length > 0 ? ` FROM ${facts.join(" CROSS JOIN ")}` : ""}`;
  };
  if (options.validateOnly) return `${fresh}\n${validation(limits)}`;
  if (!partitioning || !canFillUp(table, partitioning, isSnapshot)) return insertIf(validation(limits));
  const surelyHasRoom = hasRoom(table, partitioning, datasets, partitionsHeld);
  if (options.isSmall)
    return insertIf(
      validation(limits, `IF(${surelyHasRoom}, TRUE, ${raise("MUST_COUNT_PARTITIONS", MUST_COUNT_MESSAGE)})`),
    );
  const counted = tableLimit(table, partitioning, datasets, ids);
  return `${insertIf(validation(limits, surelyHasRoom))};
IF @@row_count = 0 AND ${hasRows} THEN BEGIN
${script([...counted.declarations, insertIf(validation([counted]))])}
END; END IF`;
}

function snapshotLimit(table: StagedTable, datasets: Datasets, rows: string, allowDelete: boolean): CommitLimit {
  // A command refuses such a time before it reads a row, but a DAG's run may be given any date.
  const isFarAhead = `as_of > TIMESTAMP_ADD(CURRENT_TIMESTAMP(), INTERVAL ${MOST_DAYS_AHEAD} DAY) AND (last_as_of > CURRENT_TIMESTAMP()) IS NOT TRUE`;
  const cases = snapshotRefusals(table, allowDelete, { textType: "STRING", isFarAhead });
  return {
    facts: snapshotFacts(table, datasets, rows),
    refusals: cases.map((refusal) => ({ ...refusal, when: `as_of IS NOT NULL AND ${refusal.when}` })),
  };
}

/** What to put after FROM to read the rows that were staged since the load began. */
const stagedRows = (table: StagedTable, datasets: Datasets): string =>
  `${tablePath(stagingRef(table, datasets))} AS ${ROW} WHERE ${column(STAGED_AT_COLUMN)} >= @staged_at`;

/** Gives the failures that can end any commit. `rows` is what to put after FROM to read the loads' rows. */
function refusals(table: StagedTable, datasets: Datasets, rows: string, { hasFiles }: CommitOptions): FailureCase[] {
  const days = ABANDONED_AFTER_DAYS - 1;
  const hasNewLoads = `EXISTS (SELECT 1 FROM ${NEW})`;
  const cases: FailureCase[] = [
    whenLocked(datasetOf(table, datasets)),
    {
      when: `${hasNewLoads} AND @staged_at < TIMESTAMP_SUB(CURRENT_TIMESTAMP(), INTERVAL ${days} DAY)`,
      code: "LOAD_TOO_OLD",
      message: `the load began more than ${days} days ago. Check the clock, and run it again`,
    },
    {
      when: `${hasNewLoads} AND ${isErasedAfter(table, datasets, "@staged_at")}`,
      code: "ERASED_MEANWHILE",
      message: ERASED_MEANWHILE_MESSAGE,
    },
    {
      when: `(SELECT IFNULL(SUM(row_count), 0) FROM ${NEW}) != (SELECT COUNT(*) FROM ${rows})`,
      code: "STAGING_CHANGED",
      message: "the staging table was changed during the load, so nothing was loaded. Run the load again",
    },
  ];
  if (isAppended(table)) {
    const changed = `SELECT 1 FROM ${NEW} AS given JOIN ${eventsOf(table, datasets)} AS earlier ON earlier.source = given.source
  WHERE earlier.content_hash != given.content_hash`;
    cases.push({ when: `EXISTS (${changed})`, code: "SOURCE_CHANGED", message: CHANGED_SOURCE_MESSAGE });
  }
  if (hasFiles) {
    cases.push({
      when: `${hasNewLoads} AND ${isOvertaken(table, datasets)}`,
      code: "FILES_LOADED_MEANWHILE",
      message: "another run has meanwhile loaded some of these files, so nothing was loaded. Run it again",
    });
  }
  return cases;
}

/** Removes the rows of loads that will never be committed. */
export function unstageLoads(table: StagedTable, datasets: Datasets, ids: readonly string[], stagedAt: string): string {
  return `DELETE FROM ${tablePath(stagingRef(table, datasets))}
WHERE ${STAGED_AT_COLUMN} >= TIMESTAMP ${stringLiteral(stagedAt)} AND ${LOAD_COLUMN} IN (${ids.join(", ")})`;
}

/**
 * Undoes the commit of the load `@load`, and removes its rows. The ledger then has no event of it, so its source may be
 * loaded again. A merge that is under way writes to the same rows, so BigQuery lets only one of the two commit.
 */
export function discardScript(table: StagedTable, datasets: Datasets): string {
  const finalised = `SELECT 1 FROM ${eventsOf(table, datasets)} WHERE load_id = @load AND event != 'committed'`;
  return script([
    "BEGIN TRANSACTION",
    assertUnlocked(datasetOf(table, datasets)),
    failIfAny(finalised, "MERGED_MEANWHILE", MERGED_MEANWHILE_MESSAGE),
    `DELETE FROM ${tablePath(stagingRef(table, datasets))} WHERE ${LOAD_COLUMN} = @load AND ${SEQUENCE_COLUMN} IS NULL`,
    `DELETE FROM ${ledgerPath(table, datasets)} WHERE table_name = ${stringLiteral(table.table)} AND load_id = @load`,
    "COMMIT TRANSACTION",
  ]);
}
