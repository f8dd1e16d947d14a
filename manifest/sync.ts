/** What a scheduled sync needs to know where the last one got to. */
import type { ModelDimension, Source } from "../model/types.ts";
import { createBookkeeping, eventsOf, latestSourceQuery, ledgerPath, script } from "../sql/bigquery/ledger.ts";
import { identifier, ROW, stringLiteral } from "../sql/bigquery/quote.ts";
import { wholeTable } from "../sql/bigquery/scan.ts";
import { finalRef } from "../sql/bigquery/tables.ts";
import type { Datasets } from "../sql/names.ts";
import { WATERMARK_PREFIX, watermarkScope, mysqlCreatedQuery } from "../sql/sync-watermark.ts";

export interface PipelineSync {
  readonly kind: string;
  readonly markScope: string;
  readonly lastMark: string;
  readonly mysqlCreated: string;
  readonly since?: SinceScripts;
}

/**
 * A run that reads by the version's index must not move the mark, or the weekly read would pass over what was
 * back-dated. So its source is another: `since:<the mark>:<Datastore's revision>`.
 */
interface SinceScripts {
  readonly field: string;
  /**
   * Takes `@mark`. Gives `read_all_at`, when that mark was made; `read_at` and `source`, of the last run since then
   * that read by the index; and `version`, the table's highest.
   */
  readonly state: string;
  /** Records the mark of a run that had no rows, as a load that needs no merge. It takes the parameters of `commit`. */
  readonly record: string;
}

export function syncOf(
  table: ModelDimension,
  source: Source & { readonly kind: "datastore" },
  datastore: { readonly project: string; readonly database: string },
  datasets: Datasets,
): PipelineSync {
  return {
    kind: table.name,
    // `starform sync` runs no transform, so what it has carried does not count for a pipeline that has one.
    markScope: watermarkScope(datastore, table) + (source.transform ? `:${source.transform}` : ""),
    lastMark: script([...createBookkeeping(table, datasets), latestSourceQuery(table, datasets, WATERMARK_PREFIX)]),
    mysqlCreated: mysqlCreatedQuery(table.table),
    since: source.since && table.versionField ? sinceScripts(table, table.versionField, datasets) : undefined,
  };
}

function sinceScripts(table: ModelDimension, field: string, datasets: Datasets): SinceScripts {
  const events = eventsOf(table, datasets);
  const later = `FROM ${events} WHERE STARTS_WITH(source, CONCAT('since:', @mark, ':'))`;
  return {
    field,
    state: `SELECT (SELECT MAX(staged_at) FROM ${events} WHERE source = @mark) AS read_all_at,
  (SELECT MAX(staged_at) ${later}) AS read_at, (SELECT source ${later} ORDER BY staged_at DESC LIMIT 1) AS source,
  (SELECT MAX(${ROW}.${identifier(field)}) FROM ${wholeTable(table, finalRef(table, datasets))} AS ${ROW}) AS version`,
    record: `INSERT INTO ${ledgerPath(table, datasets)} (table_name, event, recorded_at, load_id, row_count, staged_at, source)
VALUES (${stringLiteral(table.table)}, 'dropped', CURRENT_TIMESTAMP(), @load, @rows, @staged_at, @source)`,
  };
}
