/** A partition's new rows wait in staging under a load that is never committed, so that no merge takes them. */
import { replacedPartition } from "../model/dates.ts";
import type { StagedTable, TimeGrain } from "../model/types.ts";
import { assertThat } from "../sql/bigquery/fail.ts";
import { createBookkeeping, datasetOf, eventsOf, script } from "../sql/bigquery/ledger.ts";
import { assertUnlocked } from "../sql/bigquery/lock.ts";
import { type PartitionWrite, partitionWrite } from "../sql/bigquery/partition-write.ts";
import { identifier, tablePath } from "../sql/bigquery/quote.ts";
import { finalRef, stagingRef } from "../sql/bigquery/tables.ts";
import { recordPartitionWrite } from "../sql/bigquery/writes.ts";
import type { Datasets } from "../sql/names.ts";
import { ABANDONED_AFTER_DAYS, LOAD_COLUMN, UNBATCHED_LOAD, STAGED_AT_COLUMN } from "../model/staging.ts";

export interface PartitionScripts {
  readonly by: TimeGrain;
  /** It takes `@load` INT64, `@row_count` INT64 and `@run_time` TIMESTAMP. */
  readonly replace: string;
  /** It takes `@load`, and removes that load's rows from staging, with those that failed runs have left there. */
  readonly clear: string;
}

export function partitionScripts(table: StagedTable, datasets: Datasets): PartitionScripts | undefined {
  const partition = replacedPartition(table);
  if (!partition) return undefined;
  const { field, by } = partition;
  const type = table.fields.find(({ name }) => name === field)?.type as PartitionWrite["partition"]["type"];
  const columns = table.fields.map(({ name }) => name);
  const staging = tablePath(stagingRef(table, datasets));
  const staged = `FROM ${staging} AS _starform_row WHERE ${LOAD_COLUMN} = @load`;
  const query = `SELECT ${columns.map((name) => `_starform_row.${identifier(name)}`).join(", ")} ${staged}`;
  const target = finalRef(table, datasets);
  return {
    by,
    replace: script([
      ...createBookkeeping(table, datasets),
      assertUnlocked(datasetOf(table, datasets)),
      assertThat(
        `(SELECT COUNT(*) ${staged}) = @row_count`,
        "STAGING_CHANGED",
        "the staging table was changed during the run. Run it again",
      ),
      partitionWrite({ target, columns, query, mode: "replace", partition: { field, type, by }, runtime: "@run_time" }),
      recordPartitionWrite(table, datasets, "@run_time"),
    ]),
    clear: `DELETE FROM ${staging} WHERE ${LOAD_COLUMN} = @load OR (
  ${STAGED_AT_COLUMN} < TIMESTAMP_SUB(CURRENT_TIMESTAMP(), INTERVAL ${ABANDONED_AFTER_DAYS} DAY)
  AND ${LOAD_COLUMN} != ${UNBATCHED_LOAD} AND ${LOAD_COLUMN} NOT IN (SELECT load_id FROM ${eventsOf(table, datasets)})
)`,
  };
}
