/** A manifest holds all that Beam, Airflow and `starform run` need to run one table's pipeline, its SQL included. */
import { InputError } from "../model/errors.ts";
import { tablesOf } from "../model/tables.ts";
import { isIn, isStaged } from "../model/traits.ts";
import type { Model, Table, TimeGrain } from "../model/types.ts";
import { prerequisitesOf } from "../model/upstream.ts";
import { jobLabels } from "../sql/bigquery/job-labels.ts";
import { createBookkeeping, lastSnapshotQuery, script } from "../sql/bigquery/ledger.ts";
import type { Datasets } from "../sql/names.ts";
import { datedBy, datedUpstreamOf, scriptGrain } from "../model/dates.ts";
import { type DataflowSettings, type Launch, launchOf } from "./launch.ts";
import { type Pipeline, pipelineOf } from "./pipeline.ts";
import { dateUseOf } from "./script-dates.ts";
import { checkSteps, LAUNCH_STEP, mergeSteps, type RunStep } from "./steps.ts";
import { inferringDimensions } from "./target.ts";
import { type TemplateName, templateOf } from "./templates.ts";

export type { RunStep };

export const MANIFEST_VERSION = 4;

export interface ManifestSettings {
  readonly bigquery: {
    readonly project: string;
    readonly location: string;
    readonly datasets: Datasets;
    readonly stack?: string;
    readonly maxBytesBilled?: number;
  };
  readonly mysql?: {
    readonly instance: string;
    readonly ipType: "PUBLIC" | "PRIVATE";
    readonly database: string;
    readonly user: string;
    /** The name of a version in Secret Manager. A manifest is no secret, so the password itself is never in it. */
    readonly passwordSecret: string;
  };
  readonly datastore?: { readonly project: string; readonly database: string };
  readonly dataflow: DataflowSettings;
  /** The folder of the users' own pipelines. Without it, none is known to use its run's date. */
  readonly scripts?: string;
}

/** What a DAG needs to know of its table, however that is filled. */
export interface DagPart extends Pick<ManifestSettings, "mysql"> {
  /** Whatever reads one version upgrades the earlier ones to it. */
  readonly version: 1 | 2 | 3 | typeof MANIFEST_VERSION;
  readonly table: string;
  readonly description?: string;
  readonly schedule?: string;
  /** Where `{dt}` selects the rows, how much time one launch covers. A DAG launches once for each that is due. */
  readonly datedBy?: TimeGrain;
  /** Of a user's own pipeline: it is launched once for each scheduled run since the watermark, not for each date. */
  readonly launchesByRun?: true;
  /** Of a snapshot whose rows `{dt}` selects: a script whose one cell is the time of the last that was merged. */
  readonly lastSnapshot?: string;
  /** The tables that this one refers to or reads, and that have runs of their own. */
  readonly waitsFor: readonly string[];
  /** Those of them whose rows come date by date. This table gets no further than the dates that they have whole. */
  readonly readsDatesOf?: readonly string[];
  readonly bigquery: { readonly project: string; readonly location: string };
  /** For every BigQuery job, which adds the label of its step. A manifest of release 1 has none. */
  readonly jobs: { readonly labels: Readonly<Record<string, string>>; readonly maxBytesBilled?: number };
}

export interface Manifest extends DagPart, Pick<ManifestSettings, "datastore"> {
  readonly template: TemplateName;
  readonly launch: Launch;
  /** In order. A stream has no launch, and without a schedule no step at all. */
  readonly steps: readonly RunStep[];
  readonly pipeline: Pipeline;
}

/** The tables that need Dataflow. */
export const pipelineTables = (model: Model): Table[] =>
  tablesOf(model).filter(({ source }) => source && source.kind !== "sql");

const writesAvro = ({ source }: Table): boolean => source?.kind === "query" && source.avro !== undefined;

/** A topic's rows are merged only if it has a schedule. */
const isMerged = (table: Table): boolean =>
  table.source !== undefined && !writesAvro(table) && (table.source.kind !== "topic" || !!table.source.schedule);

const fillsMySql = (table: Table): boolean => isIn("mysql", table) && isMerged(table);

/** Whether the table's pipeline writes rows or inferred members to MySQL, where the stack has it. */
export const usesMySql = (model: Model, table: Table): boolean =>
  fillsMySql(table) || inferringDimensions(model, table).some((dimension) => isIn("mysql", dimension));

export function manifestOf(model: Model, table: Table, settings: ManifestSettings): Manifest {
  const { source } = table;
  if (!source || source.kind === "sql" || !isStaged(table))
    throw new InputError(`${table.table} has no source that needs a pipeline.`);
  const datastore = source.kind === "datastore" ? settings.datastore : undefined;
  if (source.kind === "datastore" && !datastore) {
    throw new InputError(
      `The source of ${table.table} is Datastore, which this stack leaves out. Change one of the two.`,
    );
  }
  const mysql = usesMySql(model, table) ? settings.mysql : undefined;
  const { project, datasets } = settings.bigquery;
  const stores = { project, datasets, mysql: mysql !== undefined && fillsMySql(table) };
  const template = templateOf(source);
  const pipeline = pipelineOf(model, table, source, {
    ...stores,
    datastore,
    bucket: settings.dataflow.bucket,
    reachesMySql: mysql !== undefined,
  });
  const merges = source.kind === "query" && pipeline.partition ? [] : mergeSteps(table, stores);
  const after = isMerged(table) ? [...merges, ...checkSteps(model, table, stores)] : [];
  return {
    ...dagPart(model, table, { ...settings, mysql }),
    template,
    datastore,
    launch: launchOf(table.table, template, settings.dataflow),
    steps: source.kind === "topic" ? after : [LAUNCH_STEP, ...after],
    pipeline,
  };
}

export function dagPart(
  model: Model,
  table: Table,
  settings: Pick<ManifestSettings, "bigquery" | "mysql" | "scripts">,
): DagPart {
  const { project, location, datasets, stack, maxBytesBilled } = settings.bigquery;
  const isDatedScript = dateUseOf(table, settings.scripts) === "selects";
  const grain = isDatedScript ? scriptGrain(table) : datedBy(table);
  return {
    version: MANIFEST_VERSION,
    table: table.table,
    description: table.description,
    schedule: table.source?.schedule,
    datedBy: grain,
    ...(isDatedScript && { launchesByRun: true }),
    ...(grain &&
      table.snapshot && {
        lastSnapshot: script([...createBookkeeping(table, datasets), lastSnapshotQuery(table, datasets)]),
      }),
    ...waits(model, table),
    bigquery: { project, location },
    jobs: { labels: jobLabels({ stack, table: table.table }), maxBytesBilled },
    mysql: settings.mysql && withoutExtras(settings.mysql),
  };
}

/** The settings that a caller has at hand may hold the password too. */
function withoutExtras({
  instance,
  ipType,
  database,
  user,
  passwordSecret,
}: Required<Manifest>["mysql"]): Manifest["mysql"] {
  return { instance, ipType, database, user, passwordSecret };
}

function waits(model: Model, table: Table): Pick<Manifest, "waitsFor" | "readsDatesOf"> {
  const run = prerequisitesOf(model, table).filter(
    ({ source }) => source && (source.kind !== "topic" || source.schedule),
  );
  const dated = datedUpstreamOf(model, table).filter((other) => run.includes(other));
  const names = (tables: readonly Table[]): string[] => tables.map((other) => other.table);
  return { waitsFor: names(run), ...(dated.length > 0 && { readsDatesOf: names(dated) }) };
}
