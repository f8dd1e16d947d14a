/** One run of one table's pipeline, as the engine sees it. */
import type { Manifest } from "../manifest/manifest.ts";
import type { Pipeline } from "../manifest/pipeline.ts";
import { BigQueryClient } from "../stores/bigquery/client.ts";

/** What Python's `Run` says of itself with each request. Times are checked TIMESTAMPs. */
export interface RunFacts {
  /** The template's parameters. */
  readonly parameters: Readonly<Record<string, string>>;
  /** The id under which this attempt stages its rows. */
  readonly load: string;
  readonly startedAt: string;
  /** The moment that the run is for. */
  readonly time: string;
  /** Whether `{dt}` selects the run's rows. */
  readonly isDated: boolean;
  /** The time of a snapshot, and of rows that are stamped. */
  readonly asOf: string;
}

/** What lasts as long as the process. */
export interface Engine {
  /** Always of the present version. */
  readonly manifest: Manifest;
  readonly pipeline: Pipeline;
  /** Its jobs have the stack's labels and cap. */
  readonly bigquery: BigQueryClient;
  /** Keeps one value for each key from one request to the next. */
  shared<T>(key: string, make: () => T): T;
}

export interface Run extends Engine, RunFacts {}

export function engineOf(manifest: Manifest): Engine {
  const { labels, maxBytesBilled } = manifest.jobs;
  const values = new Map<string, unknown>();
  return {
    manifest,
    pipeline: manifest.pipeline,
    bigquery: new BigQueryClient({ ...manifest.bigquery, stack: labels["starform-stack"], maxBytesBilled }),
    shared<T>(key: string, make: () => T): T {
      if (!values.has(key)) values.set(key, make());
      return values.get(key) as T;
    },
  };
}
