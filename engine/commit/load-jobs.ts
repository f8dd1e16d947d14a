/** Rows reach BigQuery's staging through load jobs, because DML can change such rows at once. */
import { hash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { InputError } from "../../model/errors.ts";
import type { TableRef } from "../../sql/bigquery/quote.ts";
import type { BigQueryClient } from "../../stores/bigquery/client.ts";
import { BigQueryError } from "../../stores/bigquery/errors.ts";
import type { Api } from "../../stores/bigquery/rest.ts";
import type { ByteSource } from "../../stores/bigquery/transfer.ts";
import { reasonOf } from "./scripts.ts";

/** BigQuery's limit. pipelines/starform_pipelines/stream_loads.py keeps a stream's batch within it. */
const MOST_FILES_IN_A_JOB = 10_000;
const LONGEST_WAIT_SECONDS = 120;
/** The same rows would fail for these reasons again. */
const REFUSALS = new Set(["invalid", "invalidQuery", "notFound"]);

/** BigQuery has refused some rows. `reason` has its own words. */
export class RefusedRows extends InputError {
  readonly reason: string;

  constructor(subject: string, reason: string) {
    super(`BigQuery refused ${subject}: ${reason}`);
    this.reason = reason;
  }
}

/**
 * However often it is called with the same files, they are loaded once, because their paths name the job. Beam's own sink
 * retries a failed job under the same id, finds the same failure, and so never gets past it. `subject` names the rows.
 */
export async function loadFiles(
  client: BigQueryClient,
  staging: TableRef,
  paths: readonly string[],
  subject: string,
): Promise<void> {
  const sorted = paths.toSorted();
  for (let start = 0; start < sorted.length; start += MOST_FILES_IN_A_JOB) {
    const sourceUris = sorted.slice(start, start + MOST_FILES_IN_A_JOB);
    const id = jobIdOf(sourceUris);
    const failures = await earlierFailures(client, id);
    // A refusal stands even if its cause has gone, because a stream may have set these rows aside as dead letters.
    const refusal = failures.find(({ reason = "" }) => REFUSALS.has(reason));
    if (refusal) throw new RefusedRows(subject, refusal.message ?? "");
    // A runner retries at once, and failed jobs count towards the table's allowance too.
    if (failures.length > 0) await sleep(1000 * Math.min(2 ** (failures.length - 1), LONGEST_WAIT_SECONDS));
    await explaining(subject, client.runJob({ load: { ...appendingTo(client, staging), sourceUris } }, { id }));
  }
}

/** Loads lines that are in no bucket. Each call is a job of its own. */
export const loadLines = (
  client: BigQueryClient,
  staging: TableRef,
  upload: ByteSource,
  subject: string,
): Promise<void> => explaining(subject, client.runJob({ load: appendingTo(client, staging) }, { upload }));

/** With no schema, the job goes by the table's. */
const appendingTo = (client: BigQueryClient, staging: TableRef): Api.IJobConfigurationLoad => ({
  destinationTable: client.reference(staging),
  sourceFormat: "NEWLINE_DELIMITED_JSON",
  createDisposition: "CREATE_NEVER",
  writeDisposition: "WRITE_APPEND",
});

/** Whether `loadFiles` has started a job for these files, which must be few enough for one. */
export const wasTried = async (client: BigQueryClient, paths: readonly string[]): Promise<boolean> =>
  (await findAttempt(client, jobIdOf(paths.toSorted()), 0)) !== undefined;

const jobIdOf = (paths: readonly string[]): string => `starform_load_${hash("sha256", paths.join(""))}`;

/** The client numbers its attempts at a job from 0, and starts one only when the last has failed. */
const findAttempt = (client: BigQueryClient, id: string, attempt: number): Promise<Api.IJob | undefined> =>
  client
    .find<Api.IJob>({ path: ["jobs", `${id}_${attempt}`], params: { location: client.settings.location } })
    .catch((error: unknown) => {
      // An account may read only its own jobs, and Google may deny one that does not exist in the same words.
      if (error instanceof BigQueryError && error.reason === "accessDenied") return undefined;
      throw error;
    });

async function earlierFailures(client: BigQueryClient, id: string): Promise<Api.IErrorProto[]> {
  const failures: Api.IErrorProto[] = [];
  for (;;) {
    const job = await findAttempt(client, id, failures.length);
    if (!job?.status?.errorResult) return failures;
    failures.push(job.status.errorResult);
  }
}

async function explaining(subject: string, job: Promise<unknown>): Promise<void> {
  try {
    await job;
  } catch (error) {
    if (error instanceof BigQueryError && REFUSALS.has(error.reason)) throw new RefusedRows(subject, reasonOf(error));
    throw error;
  }
}
