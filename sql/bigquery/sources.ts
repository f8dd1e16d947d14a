/**
 * What the ledger knows about the sources of a table with no key. A load's commit holds its source and the hash of its
 * rows. That hash changes with the schema, so a separate event pairs it with the checksum of the file. The pair says
 * only that those bytes were read as those rows, so it does no harm if the load is never committed.
 */
import { UNBATCHED_LOAD } from "../../model/staging.ts";
import type { Datasets } from "../names.ts";
import { eventsOf, ledgerPath, type TableName } from "./ledger.ts";
import { loadedFiles } from "./loaded-files.ts";
import { stringLiteral } from "./quote.ts";

/** The `content_hash` of this event is a `checksumPair`. */
const CHECKSUM_EVENT = "checksum";

export const checksumPair = (hash: string, checksum: string): string => `${hash} ${checksum}`;

/**
 * Selects the committed loads whose source, checksum or number of rows is in the arrays `@sources`, `@checksums` or
 * `@counts`, newest first. A load comes once for each checksum that is known of it. Loads with the same rows have the
 * same count, so no hash need be sent. It also selects the files among `@sources` that a pipeline has loaded, with no
 * hash.
 */
export function earlierLoadsQuery(table: TableName, datasets: Datasets): string {
  const events = eventsOf(table, datasets);
  const part = (index: number): string => `SPLIT(COLLATE(content_hash, ''), ' ')[SAFE_OFFSET(${index})]`;
  return `SELECT source, content_hash, row_count, checksum, recorded_at FROM ${events} AS loads
LEFT JOIN (
  SELECT DISTINCT ${part(0)} AS rows_hash, ${part(1)} AS checksum FROM ${events} WHERE event = '${CHECKSUM_EVENT}'
) AS files ON rows_hash = COLLATE(content_hash, '')
WHERE event = 'committed' AND source IS NOT NULL
  AND (COLLATE(source, '') IN UNNEST(@sources) OR checksum IN UNNEST(@checksums) OR row_count IN UNNEST(@counts))
UNION ALL SELECT path, NULL, NULL, NULL, recorded_at FROM ${loadedFiles(table, datasets)} AS files
WHERE COLLATE(path, '') IN UNNEST(@sources)
ORDER BY recorded_at DESC`;
}

/** Records each `checksumPair` of the array `@pairs`. It reads no table, and so bills no bytes. */
export function recordChecksums(table: TableName, datasets: Datasets): string {
  return `INSERT INTO ${ledgerPath(table, datasets)} (table_name, load_id, event, recorded_at, content_hash)
SELECT ${stringLiteral(table.table)}, ${UNBATCHED_LOAD}, '${CHECKSUM_EVENT}', CURRENT_TIMESTAMP(), pair FROM UNNEST(@pairs) AS pair`;
}
