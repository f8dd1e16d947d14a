/**
 * The ledger remembers which files a pipeline has loaded into a table with no key. A run records an event for each file
 * before it stages the rows. Such an event counts only while a committed load has the same `staged_at`, so the files of
 * a run that fails or is discarded are still new.
 */
import { UNBATCHED_LOAD } from "../../model/staging.ts";
import type { StagedTable } from "../../model/types.ts";
import type { Datasets } from "../names.ts";
import { createBookkeeping, datasetOf, eventsOf, ledgerPath, script, type TableName } from "./ledger.ts";
import { assertUnlocked } from "./lock.ts";
import { stringLiteral } from "./quote.ts";

export interface LoadedFilesScripts {
  /**
   * Takes `@prefix` and `@pattern`. Gives the `name`, `note` and `staged_at` of the last load of each file whose path
   * has that prefix. A file that `starform load` took has no note. A run that recorded no files, as in release 2, is
   * given too, under its source as the name: `run DAY PATTERN`.
   */
  readonly find: string;
  /** Takes the arrays `@paths`, `@notes` and `@times`. A time is the `staged_at` of the load that has the file's rows. */
  readonly record: string;
}

const FILE_EVENT = "file";

/** This prefix keeps `starform load` from taking a file's event for the source of one of its own loads. */
const FILE_PREFIX = "file ";

/** What to put after FROM to read the `path`, `note`, `staged_at` and `recorded_at` of each file of a committed run. */
export const loadedFiles = (table: TableName, datasets: Datasets, commitsWhere = "TRUE"): string =>
  `(SELECT SUBSTR(source, ${FILE_PREFIX.length + 1}) AS path, content_hash AS note, staged_at, recorded_at FROM ${eventsOf(table, datasets)}
  WHERE event = '${FILE_EVENT}' AND staged_at IN (SELECT staged_at FROM ${eventsOf(table, datasets)} WHERE event = 'committed' AND ${commitsWhere}))`;

/**
 * Gives a condition that another run has committed one of this run's files, with the same checksum, since `@staged_at`.
 */
export function isOvertaken(table: TableName, datasets: Datasets): string {
  const checksum = (note: string): string => `SPLIT(${note}, ' ')[SAFE_OFFSET(1)]`;
  return `EXISTS (SELECT 1 FROM ${eventsOf(table, datasets)} AS own
  JOIN ${loadedFiles(table, datasets, "recorded_at > @staged_at")} AS other ON own.source = CONCAT('${FILE_PREFIX}', other.path)
  WHERE own.event = '${FILE_EVENT}' AND own.staged_at = @staged_at AND ${checksum("own.content_hash")} = ${checksum("other.note")})`;
}

export function loadedFilesScripts(table: StagedTable, datasets: Datasets): LoadedFilesScripts {
  const commits = `FROM ${eventsOf(table, datasets)} WHERE event = 'committed'`;
  const find = `SELECT name, note, staged_at FROM (
  SELECT path AS name, note, staged_at, recorded_at FROM ${loadedFiles(table, datasets)} AS files WHERE STARTS_WITH(path, @prefix)
  UNION ALL SELECT source, NULL, staged_at, recorded_at ${commits}
    AND (STARTS_WITH(source, @prefix) OR STARTS_WITH(source, 'run ') AND SUBSTR(source, ${"run 2024-06-30 ".length + 1}) = @pattern)
) AS loaded
QUALIFY ROW_NUMBER() OVER (PARTITION BY name ORDER BY recorded_at DESC) = 1`;
  const record = `INSERT INTO ${ledgerPath(table, datasets)} (table_name, load_id, event, recorded_at, staged_at, source, content_hash)
SELECT ${stringLiteral(table.table)}, ${UNBATCHED_LOAD}, '${FILE_EVENT}', CURRENT_TIMESTAMP(), @times[OFFSET(place)], CONCAT('${FILE_PREFIX}', path), @notes[OFFSET(place)]
FROM UNNEST(@paths) AS path WITH OFFSET AS place`;
  return {
    find: script([...createBookkeeping(table, datasets), find]),
    record: script([assertUnlocked(datasetOf(table, datasets)), record]),
  };
}
