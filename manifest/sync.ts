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
  /** The start of the watermark, which changes with all that decides the row that an entity becomes. */
  readonly watermarkScope: string;
  /** Gives the last watermark as `source`, or no row. */
  readonly lastWatermark: string;
  /** For MySQL. Its one cell, `created`, is part of the watermark. */
  readonly mysqlCreated: string;
  readonly since?: SinceScripts;
}

/**
 * A run that reads by the version's index must not move the watermark, or the weekly read would skip what was
 * back-dated. So it records another source: `since:<the watermark>:<Datastore's revision>`.
 */
export interface SinceScripts {
  readonly field: string;
  /**
   * Takes `@watermark`. Gives `read_all_at`, when that watermark was made; `read_at` and `source`, of the last run
   * since then that read by the index; and `version`, the table's highest.
   */
  readonly state: string;
  /** Records the source of a run that had no rows, as a load that needs no merge. It takes the parameters of `commit`. */
  readonly record: string;
}

/** Versions 1 to 3 of the manifest called the watermark a mark. */
export interface OldSync extends Omit<PipelineSync, "watermarkScope" | "lastWatermark"> {
  readonly markScope: string;
  readonly lastMark: string;
}

export function upgradeSync({ markScope, lastMark, since, ...rest }: OldSync): PipelineSync {
  return {
    ...rest,
    watermarkScope: markScope,
    lastWatermark: lastMark,
    since: since && { ...since, state: since.state.replaceAll("@mark", "@watermark") },
  };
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
    watermarkScope: watermarkScope(datastore, table) + (source.transform ? `:${source.transform}` : ""),
    lastWatermark: script([
      ...createBookkeeping(table, datasets),
      latestSourceQuery(table, datasets, WATERMARK_PREFIX),
    ]),
    mysqlCreated: mysqlCreatedQuery(table.table),
    since: source.since && table.versionField ? sinceScripts(table, table.versionField, datasets) : undefined,
  };
}

function sinceScripts(table: ModelDimension, field: string, datasets: Datasets): SinceScripts {
  const events = eventsOf(table, datasets);
  const later = `FROM ${events} WHERE STARTS_WITH(source, CONCAT('since:', @watermark, ':'))`;
  return {
    field,
    state: `SELECT (SELECT MAX(staged_at) FROM ${events} WHERE source = @watermark) AS read_all_at,
  (SELECT MAX(staged_at) ${later}) AS read_at, (SELECT source ${later} ORDER BY staged_at DESC LIMIT 1) AS source,
  (SELECT MAX(${ROW}.${identifier(field)}) FROM ${wholeTable(table, finalRef(table, datasets))} AS ${ROW}) AS version`,
    record: `INSERT INTO ${ledgerPath(table, datasets)} (table_name, event, recorded_at, load_id, row_count, staged_at, source)
VALUES (${stringLiteral(table.table)}, 'dropped', CURRENT_TIMESTAMP(), @load, @rows, @staged_at, @source)`,
  };
}
