/** Which manifest a run follows, and what runs its pipeline. */
import { dirname, join, resolve } from "node:path";
import { runPipeline } from "../local/beam/index.ts";
import { localPaths } from "../local/paths.ts";
import { InputError, UsageError } from "../model/errors.ts";
import type { Model, Source, StagedTable } from "../model/types.ts";
import type { DataflowSettings } from "../manifest/launch.ts";
import { MANIFEST_VERSION, type Manifest, manifestOf, usesMySql } from "../manifest/manifest.ts";
import { namesInQueries } from "../manifest/pipeline.ts";
import { DataflowClient } from "../stores/pipelines/dataflow.ts";
import type { Counters } from "../stores/pipelines/run.ts";
import { jobScope } from "../stores/job-scope.ts";
import { type BigQuerySettings, needBigQuery } from "../stores/settings.ts";
import type { Datasets } from "../sql/names.ts";
import type { Stack } from "./stack.ts";

export interface RunRequest {
  readonly model: Model;
  readonly schemaDirectory: string;
  readonly table: StagedTable;
  readonly files?: string;
  readonly script?: string;
}

export interface RunTarget {
  readonly manifest: Manifest;
  launch(parameters: Readonly<Record<string, string>>): Promise<Counters>;
}

/** From schema.yaml as it is now, so that a source or a transform can be tried without a deploy. */
export function localTarget(stack: Stack, request: RunRequest): RunTarget {
  const { schemaDirectory, table, files } = request;
  const bigquery = bigQueryOf(stack);
  const source = sourceFor(request);
  const script = source.kind === "pipeline" ? join(schemaDirectory, source.pipeline) : request.script;
  const dataflow = { project: bigquery.project, region: "local", bucket: "starform-local", environment: {} };
  const { pipeline, ...manifest } = manifestFor(stack, request, source, dataflow, "");
  const rejects = join(dirname(localPaths(stack.directory).state), "rejects", table.table, "/");
  const onDisk = { ...manifest, pipeline: { ...pipeline, root: join(schemaDirectory, "/"), rejects } };
  const pattern = files
    ? patternIn(process.cwd(), files)
    : source.kind === "files" && patternIn(schemaDirectory, source.files);
  const options = {
    transforms: source.transform || script ? schemaDirectory : undefined,
    model: request.model,
    mysqlPassword: stack.stores.mysql?.password,
    script,
  };
  return {
    manifest: onDisk,
    launch: (parameters) =>
      runPipeline(onDisk, { ...parameters, ...(pattern && !script && { files: pattern }) }, options),
  };
}

/** The deployed manifest, which is the one that Dataflow and Airflow read. */
export async function cloudTarget(
  stack: Stack,
  request: RunRequest,
  client = new DataflowClient(bigQueryOf(stack).project, { onNotice: console.error }),
): Promise<RunTarget> {
  const { table, script } = request;
  const deployed = (stack.outputs.pipelines ?? {}) as Readonly<Record<string, string>>;
  const address = Object.hasOwn(deployed, table.table) ? deployed[table.table] : script && Object.values(deployed)[0];
  if (!address) {
    throw new InputError(
      `Stack ${stack.name} has no pipeline for ${table.table}. Give the table a source, and run \`pulumi up --stack ${stack.name}\`. ` +
        "A program of your own must export `pipelines = warehouse.pipelines`.",
    );
  }
  const manifest = await client.readObject<Manifest>(address);
  // A script's steps are those of this version, and the workers look for them in the deployed image.
  if (manifest.version !== MANIFEST_VERSION && (script || !(manifest.version < MANIFEST_VERSION))) {
    throw new InputError(
      `${address} was written by another version of Starform. Run \`pulumi up --stack ${stack.name}\` with this one.`,
    );
  }
  if (!script) return { manifest, launch: (parameters) => runOnDataflow(client, manifest, parameters) };

  const { project, region, body } = manifest.launch;
  const spec = await client.readObject<{ defaultEnvironment?: object }>(body.launchParameter.containerSpecGcsPath);
  const environment = { ...spec.defaultEnvironment, ...body.launchParameter.environment };
  const dataflow = { project, region, bucket: new URL(address).host, prefix: stack.name, environment };
  const own = manifestFor(stack, request, sourceFor(request), dataflow, manifest.mysql?.passwordSecret);
  const options = { transforms: request.schemaDirectory, model: request.model, script, onCloud: true };
  return { manifest: own, launch: (parameters) => runPipeline(own, parameters, options) };
}

/** The workers keep their notices in the bucket, since their log does not come here. */
async function runOnDataflow(
  client: DataflowClient,
  { launch, pipeline }: Manifest,
  parameters: Readonly<Record<string, string>>,
): Promise<Counters> {
  const counters = await client.run(launch, parameters);
  if (!("notices" in counters)) return counters;
  const address = `${pipeline.rejects}${parameters.date?.slice(0, 10)}/_notices.json`;
  const notices = await client.readObject<string[]>(address).catch(() => [`The job's notices are in ${address}.`]);
  for (const notice of notices) console.error(notice);
  return counters;
}

function manifestFor(
  stack: Stack,
  { model, table, script }: RunRequest,
  source: Source,
  dataflow: DataflowSettings,
  passwordSecret: string | undefined,
): Manifest {
  const { mysql, datastore } = stack.stores;
  if (mysql && usesMySql(model, { ...table, source }) && passwordSecret === undefined) {
    throw new InputError(
      `Workers can reach MySQL only for a table that has a source. Give ${table.table} one, and deploy it.`,
    );
  }
  const settings = {
    bigquery: bigQueryOf(stack),
    mysql: mysql && { ...mysql, passwordSecret: passwordSecret ?? "" },
    datastore,
    dataflow,
  };
  const manifest = manifestOf(model, { ...table, source }, settings);
  if (!script) return manifest;
  return {
    ...manifest,
    pipeline: { ...manifest.pipeline, names: namesInQueries(model, table.source, settings.bigquery) },
  };
}

/** A user's own pipeline reads what it likes, and is followed by the steps that follow a load. */
function sourceFor({ table: { table, source }, files, script }: RunRequest): Source {
  const maxBadRows = source?.maxBadRows ?? 0;
  if (script) return { kind: "files", files: "", maxBadRows };
  if (files && source?.kind !== "files") return { kind: "files", files, maxBadRows, transform: source?.transform };
  if (!source)
    throw new UsageError(`${table} has no source. Give it one in the schema, or pass --files or --pipeline.`);
  return source;
}

function bigQueryOf(stack: Stack): BigQuerySettings & { datasets: Datasets } {
  const bigquery = needBigQuery(stack.stores, "every pipeline writes there");
  return { ...bigquery, maxBytesBilled: jobScope().maxBytesBilled?.() ?? bigquery.maxBytesBilled };
}

/** The folder's own name is no pattern, whatever it holds. */
function patternIn(folder: string, pattern: string): string {
  return pattern.includes("://") ? pattern : resolve(folder.replace(/[[*?{]/g, "[$&]"), pattern);
}
