/** A load whose rows are the result of the table's SQL. They stay in BigQuery, except on their way to MySQL. */
import { partitionScripts } from "../../manifest/partition.ts";
import { queryOf } from "../../manifest/sql-query.ts";
import { datedBy, replacedPartition } from "../../model/dates.ts";
import { loadsDelete } from "../../model/deletes.ts";
import { InputError, UsageError } from "../../model/errors.ts";
import type { Load } from "../../model/staging.ts";
import type { Model, Row, SqlSource, StagedTable } from "../../model/types.ts";
import { wallClock } from "../../rows/values/zones.ts";
import { respelled, type BigQueryField } from "../../sql/bigquery/fields.ts";
import { stagedRowsQuery } from "../../sql/bigquery/source/copy.ts";
import { canStamp, fillSlots, type Stage, stageOf } from "../../sql/bigquery/source/stage.ts";
import { BigQueryError } from "../bigquery/errors.ts";
import { namedParameters } from "../bigquery/parameters.ts";
import { runScript } from "../bigquery/scripts.ts";
import { assertWritable } from "../bigquery/writable.ts";
import { needBigQuery } from "../settings.ts";
import { asStep } from "../job-scope.ts";
import { whenUnlocked } from "../lock.ts";
import { followerAt, mergeTable, NOTHING_MERGED, waitOptions } from "../merge.ts";
import { isFaultOfSql } from "../sql-faults.ts";
import { type BigQueryStore, tableStoresOf, type SqlStores } from "../sql-stores.ts";
import { type Batch, lacksOpColumns } from "../store.ts";
import { refusal, resolveAsOf } from "./as-of.ts";
import type { LoadOptions, LoadResult } from "./index.ts";
import { inferredMembersNotice } from "./inferred-members.ts";
import { StagedBatch } from "./publish.ts";
import { absentNotice, bindColumns } from "./sql-columns.ts";
import { assertNotAhead } from "./watermark.ts";

export interface RunSqlOptions extends Pick<
  LoadOptions,
  "asOf" | "allowDelete" | "waitSeconds" | "onNotice" | "wording"
> {
  /** What `{dt}` stands for: 2024-06-30, or 2024-06-30T14:00:00. Default: the day of `asOf`, in the schema's `time_zone`. */
  readonly date?: string;
}

export interface RunSqlResult extends LoadResult {
  /** Of a table with no key that is no snapshot: the `{dt}` whose partition the rows have replaced. */
  readonly partition?: string;
}

/** The refusal of a snapshot that has no rows. */
export class EmptyResult extends InputError {}

interface Run {
  readonly stores: SqlStores;
  readonly bigquery: BigQueryStore;
  readonly table: StagedTable;
  readonly source: SqlSource;
  readonly options: RunSqlOptions;
  readonly stagedAt: string;
  readonly asOf: string;
  /** Whether `asOf` follows from what the caller gave, rather than from the clock. */
  readonly isDated: boolean;
  /** Any moment of the day or the partition that the run is for. */
  readonly time: string;
  readonly dt: string;
}

/** `now` is the default of `asOf`. `mayBeAhead`: the caller has judged `asOf` for several tables together. */
export function runSql(
  stores: SqlStores,
  model: Model,
  table: StagedTable,
  options: RunSqlOptions & { readonly now?: string; readonly mayBeAhead?: boolean } = {},
): Promise<RunSqlResult> {
  const { source } = table;
  if (source?.kind !== "sql")
    throw new UsageError(`${table.table} has no SQL. Give it \`source: {sql: ...}\` in the schema.`);
  const bigquery = needBigQuery(stores, `the SQL of ${table.table} runs there`);
  const date = options.date && resolveAsOf(options.date, undefined);
  const ofDay = date && datedBy(table) ? `${date.slice(0, 10)}T00:00:00Z` : undefined;
  const asOf = resolveAsOf(options.asOf ?? ofDay ?? options.now, model);
  const time = date || timeOfRun(model, table, asOf, options.asOf);
  const dt = time.slice(0, 10) + (replacedPartition(table)?.by === "HOUR" ? ` ${time.slice(11, 13)}:00:00` : "");
  const isDated = options.asOf !== undefined || Boolean(ofDay);
  const run = { stores, bigquery, table, source, options, stagedAt: new Date().toISOString(), asOf, isDated, time, dt };
  // A run's date becomes the table's only where a snapshot or a version is stamped with it.
  const datesTable = options.asOf !== undefined || table.snapshot === true || table.track !== undefined;
  return asStep("sql", table, async () => {
    if (datesTable && !options.mayBeAhead) await assertNotAhead(stores, [table], asOf, options.onNotice);
    return load(model, run);
  });
}

/**
 * The time whose day `{dt}` is, written as if it were UTC. It is what the schema's clocks showed at `asOf`, except that
 * a TIMESTAMP is partitioned in UTC. A date alone is that date in either case.
 */
function timeOfRun(
  { timeZone = "UTC" }: Model,
  table: StagedTable,
  asOf: string,
  given: RunSqlOptions["asOf"],
): string {
  const field = table.fields.find(({ name }) => name === replacedPartition(table)?.field);
  const isDateAlone = typeof given === "string" && !/\d[:T]\d/i.test(given);
  return field?.type === "TIMESTAMP" && !isDateAlone ? asOf : `${wallClock(timeZone)(asOf)}Z`;
}

async function load(model: Model, run: Run): Promise<RunSqlResult> {
  const { stores, bigquery, table, source, options, stagedAt, asOf } = run;
  const { datasets, client } = bigquery;
  const query = fillSlots(queryOf(model, source, { project: client.settings.project, datasets }), { dt: run.dt });
  const stage = stageOf(model, table, query, datasets, stores.mysql !== undefined);
  const batch = {
    table,
    stagedAt,
    usesOpColumns: loadsDelete(table),
    ...(table.snapshot && { asOf, allowDelete: options.allowDelete }),
  };
  const own = new StagedBatch(stores, batch, { isDated: run.isDated });
  try {
    await own.begin(options);
    for (const dimension of stage.dimensions)
      if (!(await assertWritable(bigquery, dimension)).stagingHasOpColumns) throw lacksOpColumns(dimension);
    const { staged, absent } = await stageResult(run, stage, query);
    const rows = { id: String(staged.load_id), rows: Number(staged.row_count) };
    if (rows.rows === 0 && table.snapshot) {
      const why = "its SQL gives no rows. Do the tables that it reads have theirs? To empty a table, delete its keys.";
      throw new EmptyResult(refusal(table, why).message);
    }
    await copyToFollower(run, batch, own, rows);
    await publishPlaceholders(run, stage, staged, () => (table.snapshot ? own.validate([rows], options) : undefined));
    const outcome = await publish(run, own, rows);
    for (const notice of String(staged.notices).split("\n").filter(Boolean)) options.onNotice?.(notice);
    return { loaded: rows.rows, rejected: 0, skipped: 0, skippedColumns: [], absentColumns: absent, ...outcome };
  } finally {
    await own.close();
  }
}

/** Gives the row that the stage's script ends with. */
async function stageResult(run: Run, stage: Stage, query: string): Promise<{ staged: Row; absent: string[] }> {
  const { bigquery, table, options } = run;
  const { client } = bigquery;
  const dryRun = await client
    .runJob({ dryRun: true, query: { query, useLegacySql: false } })
    .catch((error: unknown) => {
      throw asUsersFault(error, run, true);
    });
  const result = (dryRun.statistics?.query?.schema?.fields ?? []) as BigQueryField[];
  const { problems, picks, readers, ...binding } = bindColumns(stage, result.map(respelled));
  if (problems.length > 0)
    throw new InputError([`${titleOf(run)} does not fit its table, so nothing was loaded:`, ...problems].join("\n  "));
  const isDated = options.asOf !== undefined;
  const absent = binding.absent.filter((name) => !(isDated && name === table.versionField && canStamp(table)));
  if (absent.length > 0) options.onNotice?.(absentNotice(table.table, absent));

  const parameters = namedParameters({
    staged_at: ["TIMESTAMP", run.stagedAt],
    as_of: ["TIMESTAMP", run.asOf],
    run_time: ["TIMESTAMP", run.time],
    is_dated: ["BOOL", String(isDated)],
  });
  const script = fillSlots(stage.script, { query, picks, readers });
  const [staged = {}] = await client.query(script, parameters).catch((error: unknown) => {
    throw asUsersFault(error, run, false);
  });
  if (typeof staged.refusal === "string") throw new InputError(staged.refusal);
  return { staged, absent };
}

const titleOf = ({ table, source }: Run): string =>
  `The SQL of ${table.table}${source.file ? ` (${source.file})` : ""}`;

/** `isAlone`: the job was the user's SQL and nothing else, so its lines are the user's. Its columns have moved. */
function asUsersFault(error: unknown, run: Run, isAlone: boolean): unknown {
  if (!(error instanceof BigQueryError) || !isFaultOfSql(error) || error.reason === "bytesBilledLimitExceeded")
    return error;
  const position = / at \[(\d+):\d+\]/;
  const line = isAlone ? position.exec(error.message)?.[1] : undefined;
  const quoted = line && `\nLine ${line}: ${run.source.sql.split("\n")[Number(line) - 1]?.trim() ?? ""}`;
  const message = `${titleOf(run)} fails, so nothing was loaded.\n${error.message.replace(position, "")}${quoted ?? ""}`;
  return new InputError(message, { cause: error });
}

/** A page at a time. */
async function copyToFollower({ stores, bigquery }: Run, batch: Batch, staged: StagedBatch, load: Load): Promise<void> {
  if (load.rows === 0 || !tableStoresOf(stores, batch.table).follower) return;
  const query = stagedRowsQuery(batch.table, bigquery.datasets, batch.usesOpColumns === true);
  const parameters = namedParameters({ load: ["INT64", load.id], staged_at: ["TIMESTAMP", batch.stagedAt] });
  let line = 1;
  for await (const { rows } of bigquery.client.pages(query, parameters)) {
    if (rows.length > 0) staged.addToFollower(rows, load.id, line);
    line += rows.length;
  }
  await staged.finish([load], [load]);
}

/** `vet` comes before the first, since a snapshot that is refused must leave no placeholder behind. */
async function publishPlaceholders(
  run: Run,
  { dimensions }: Stage,
  staged: Row,
  vet: () => Promise<void> | undefined,
): Promise<void> {
  const { stores, stagedAt } = run;
  const { waitSeconds, onNotice } = run.options;
  const id = String(BigInt(String(staged.load_id)) + 1n);
  const loads = dimensions.map((table, index) => ({ table, id, rows: Number(staged[`placeholders_${index}`]) }));
  const wanted = loads.filter(({ rows }) => rows > 0);
  try {
    if (wanted.length > 0) await vet();
  } catch (error) {
    await Promise.allSettled(wanted.map(({ table }) => run.bigquery.staging.remove({ table, stagedAt }, [id])));
    throw error;
  }
  for (const { table, ...load } of loads) {
    if (load.rows === 0) {
      // A run that was killed may have merged its placeholders in one store only.
      const last = await followerAt(tableStoresOf(stores, table), table);
      const behind = last && (await run.bigquery.mergedAfter(table, last).catch(() => undefined));
      if (behind && behind !== "[]") await mergeTable(stores, table, { waitSeconds, onNotice });
      continue;
    }
    const batch = { table, stagedAt, usesOpColumns: true };
    const placeholders = new StagedBatch(stores, batch);
    try {
      await placeholders.begin(run.options);
      await copyToFollower(run, batch, placeholders, load);
      await placeholders.publish([load], { waitSeconds, onNotice });
    } finally {
      await placeholders.close();
    }
    onNotice?.(inferredMembersNotice(table, load.rows));
  }
}

async function publish(run: Run, staged: StagedBatch, load: Load): Promise<Partial<RunSqlResult>> {
  const { stores, bigquery, table, options } = run;
  const scripts = partitionScripts(table, bigquery.datasets);
  if (!scripts) {
    if (load.rows === 0) return { ...NOTHING_MERGED, ...(await mergeTable(stores, table, options)) };
    const outcome = await staged.publish([load], options);
    return { written: outcome?.written, ...outcome?.tally };
  }
  const id = { load: ["INT64", load.id] } as const;
  const parameters = namedParameters({
    ...id,
    row_count: ["INT64", String(load.rows)],
    run_time: ["TIMESTAMP", run.time],
  });
  try {
    await whenUnlocked(() => runScript(bigquery.client, scripts.replace, parameters), waitOptions(options));
  } finally {
    // This only tidies: rows that are not committed are never merged.
    await bigquery.client.execute(scripts.clear, namedParameters(id)).catch(() => undefined);
  }
  return { ...NOTHING_MERGED, added: load.rows, written: load.rows, partition: run.dt };
}
