/** A load whose rows are the result of the table's SQL. They stay in BigQuery, except on their way to MySQL. */
import { type PartitionScripts, partitionScripts } from "../../manifest/partition.ts";
import { queryOf } from "../../manifest/sql-query.ts";
import { datedBy, replacedPartition } from "../../model/dates.ts";
import { loadsDelete } from "../../model/deletes.ts";
import { InputError, UsageError } from "../../model/errors.ts";
import type { Load } from "../../model/staging.ts";
import type { Model, Row, SqlSource, StagedTable } from "../../model/types.ts";
import { wallClock } from "../../rows/values/zones.ts";
import { respelled, type BigQueryField } from "../../sql/bigquery/fields.ts";
import { stagedRowsQuery } from "../../sql/bigquery/source/copy.ts";
import { canStamp, fillSlots, type StageScript, stageOf } from "../../sql/bigquery/source/stage.ts";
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
import { type ExportTime, exportTimeOf } from "./export-time.ts";
import type { LoadOptions, LoadResult } from "./index.ts";
import { inferredMembersNotice } from "./inferred-members.ts";
import { type SourceSteps, StagedBatch } from "./publish.ts";
import { absentNotice, bindColumns } from "./sql-columns.ts";
import { dateExport } from "./watermark.ts";

export interface RunSqlOptions extends Pick<
  LoadOptions,
  "asOf" | "allowDelete" | "waitSeconds" | "onNotice" | "wording"
> {
  /** What `{dt}` stands for: 2024-06-30, or 2024-06-30T14:00:00. Default: the day of `asOf`, in the schema's `time_zone`. */
  readonly date?: string;
}

export interface RunSqlResult extends LoadResult {
  /** The `{dt}` whose partition the rows have replaced. Only a table with no key that is no snapshot is written so. */
  readonly partition?: string;
}

/** The refusal of a snapshot that has no rows. */
export class EmptyResult extends InputError {}

interface SqlRun {
  readonly stores: SqlStores;
  readonly bigquery: BigQueryStore;
  readonly table: StagedTable;
  readonly source: SqlSource;
  readonly options: RunSqlOptions;
  readonly stagedAt: string;
  readonly exportTime: ExportTime;
  /** Any moment of the day or the partition that the run is for. */
  readonly time: string;
  readonly dt: string;
}

/** `exportTime` replaces `asOf`, for a caller that has dated several tables together. */
export function runSql(
  stores: SqlStores,
  model: Model,
  table: StagedTable,
  options: RunSqlOptions & { readonly exportTime?: ExportTime } = {},
): Promise<RunSqlResult> {
  const { source } = table;
  if (source?.kind !== "sql")
    throw new UsageError(`${table.table} has no SQL. Give it \`source: {sql: ...}\` in the schema.`);
  const bigquery = needBigQuery(stores, `the SQL of ${table.table} runs there`);
  const date = options.date ? resolveAsOf(options.date, undefined) : undefined;
  const known = { asOf: options.asOf, selectingDate: datedBy(table) ? date : undefined };
  // A run's date becomes the table's only where a snapshot or a version is stamped with it.
  const datesTable = options.asOf !== undefined || table.snapshot === true || table.track !== undefined;
  return asStep("sql", table, async () => {
    const exportTime =
      options.exportTime ??
      (datesTable ? await dateExport(stores, [table], known, { ...options, model }) : exportTimeOf(known, model));
    const time = date ?? timeOfRun(model, table, exportTime.asOf, options.asOf);
    const dt = time.slice(0, 10) + (replacedPartition(table)?.by === "HOUR" ? ` ${time.slice(11, 13)}:00:00` : "");
    const stagedAt = new Date().toISOString();
    return load(model, { stores, bigquery, table, source, options, stagedAt, exportTime, time, dt });
  });
}

/**
 * Gives the time from which `{dt}` takes its day, written as if it were UTC. It is what the schema's clocks showed at `asOf`, except that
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

async function load(model: Model, run: SqlRun): Promise<RunSqlResult> {
  const { stores, bigquery, table, source, options, stagedAt } = run;
  const { datasets, client } = bigquery;
  const query = fillSlots(queryOf(model, source, { project: client.settings.project, datasets }), { dt: run.dt });
  const stage = stageOf(model, table, query, datasets, stores.mysql !== undefined);
  const batch = { table, stagedAt, usesOpColumns: loadsDelete(table), allowDelete: options.allowDelete };
  const own = new StagedBatch(stores, batch, table.snapshot ? run.exportTime : undefined);
  try {
    await own.begin(options);
    for (const dimension of stage.dimensions)
      if (!(await assertWritable(bigquery, dimension)).stagingHasOpColumns) throw lacksOpColumns(dimension);
    const { staged, absent } = await stageResult(run, stage, query);
    const rows = { id: String(staged.load_id), rows: Number(staged.row_count) };
    const members = memberSteps(run, stage, staged);
    const partition = partitionScripts(table, datasets);
    const merged = await own.publish([rows], options, {
      ...members,
      refuseEmpty() {
        const why =
          "its SQL gives no rows. Do the tables that it reads have theirs? To empty a table, delete its keys.";
        throw new EmptyResult(refusal(table, why).message);
      },
      copyToMySql: () => copyToMySql(run, batch, own, rows),
      replacePartition: partition && (() => replacePartition(run, partition, rows)),
      withdraw: () => Promise.all([members.withdraw?.(), partition && clearPartitionLoad(run, partition, rows)]),
    });
    const outcome = partition
      ? { ...NOTHING_MERGED, added: rows.rows, written: rows.rows, partition: run.dt }
      : { written: merged?.written, ...merged?.tally };
    for (const notice of String(staged.notices).split("\n").filter(Boolean)) options.onNotice?.(notice);
    return { loaded: rows.rows, rejected: 0, skipped: 0, skippedColumns: [], absentColumns: absent, ...outcome };
  } finally {
    await own.close();
  }
}

/** Gives the row that the stage's script ends with. */
async function stageResult(run: SqlRun, stage: StageScript, query: string): Promise<{ staged: Row; absent: string[] }> {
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
    as_of: ["TIMESTAMP", run.exportTime.asOf],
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

const titleOf = ({ table, source }: SqlRun): string =>
  `The SQL of ${table.table}${source.file ? ` (${source.file})` : ""}`;

/**
 * With `isAlone`, the job was the user's SQL and nothing else, so BigQuery's line number is the user's too. Its column
 * number is not, because the placeholders have been filled in.
 */
function asUsersFault(error: unknown, run: SqlRun, isAlone: boolean): unknown {
  if (!(error instanceof BigQueryError) || !isFaultOfSql(error) || error.reason === "bytesBilledLimitExceeded")
    return error;
  const position = / at \[(\d+):\d+\]/;
  const line = isAlone ? position.exec(error.message)?.[1] : undefined;
  const quoted = line && `\nLine ${line}: ${run.source.sql.split("\n")[Number(line) - 1]?.trim() ?? ""}`;
  const message = `${titleOf(run)} fails, so nothing was loaded.\n${error.message.replace(position, "")}${quoted ?? ""}`;
  return new InputError(message, { cause: error });
}

/** Only a page of the rows is in memory at a time. */
async function copyToMySql({ bigquery }: SqlRun, batch: Batch, staged: StagedBatch, load: Load): Promise<void> {
  const query = stagedRowsQuery(batch.table, bigquery.datasets, batch.usesOpColumns === true);
  const parameters = namedParameters({ load: ["INT64", load.id], staged_at: ["TIMESTAMP", batch.stagedAt] });
  let line = 1;
  for await (const { rows } of bigquery.client.pages(query, parameters)) {
    if (rows.length > 0) staged.addToFollower(rows, load.id, line);
    line += rows.length;
  }
  await staged.finish([load], [load]);
}

/** The stage's script has put each dimension's inferred members in its staging, as the load that follows the table's own. */
function memberSteps(run: SqlRun, { dimensions }: StageScript, staged: Row): SourceSteps {
  const id = String(BigInt(String(staged.load_id)) + 1n);
  const unpublished = dimensions.map((table, index) => ({ table, rows: Number(staged[`placeholders_${index}`]) }));
  return {
    hasInferredMembers: unpublished.some(({ rows }) => rows > 0),
    async addInferredMembers() {
      // A load leaves the list before it is published, since from then on it may be committed.
      for (let next = unpublished.shift(); next; next = unpublished.shift()) {
        const { table, rows } = next;
        await (rows > 0 ? publishMembers(run, table, { id, rows }) : catchUpMySql(run, table));
      }
    },
    withdraw() {
      const batches = unpublished
        .filter(({ rows }) => rows > 0)
        .map(({ table }) => ({ table, stagedAt: run.stagedAt }));
      return Promise.allSettled(batches.map((batch) => run.bigquery.staging.remove(batch, [id])));
    },
  };
}

async function publishMembers(run: SqlRun, table: StagedTable, load: Load): Promise<void> {
  const { waitSeconds, onNotice } = run.options;
  const batch = { table, stagedAt: run.stagedAt, usesOpColumns: true };
  const staged = new StagedBatch(run.stores, batch);
  try {
    await staged.begin(run.options);
    await staged.publish(
      [load],
      { waitSeconds, onNotice },
      { copyToMySql: () => copyToMySql(run, batch, staged, load) },
    );
  } finally {
    await staged.close();
  }
  onNotice?.(inferredMembersNotice(table, load.rows));
}

/** A run that was killed may have merged its inferred members in BigQuery only. */
async function catchUpMySql({ stores, bigquery, options }: SqlRun, table: StagedTable): Promise<void> {
  const last = await followerAt(tableStoresOf(stores, table), table);
  const missed = last && (await bigquery.mergedAfter(table, last).catch(() => undefined));
  if (missed && missed !== "[]") await mergeTable(stores, table, options);
}

function replacePartition(
  { bigquery, options, time }: SqlRun,
  { replace }: PartitionScripts,
  load: Load,
): Promise<unknown> {
  const parameters = namedParameters({
    load: ["INT64", load.id],
    row_count: ["INT64", String(load.rows)],
    run_time: ["TIMESTAMP", time],
  });
  return whenUnlocked(() => runScript(bigquery.client, replace, parameters), waitOptions(options));
}

const clearPartitionLoad = ({ bigquery }: SqlRun, { clear }: PartitionScripts, { id }: Load): Promise<unknown> =>
  bigquery.client.execute(clear, namedParameters({ load: ["INT64", id] }));
