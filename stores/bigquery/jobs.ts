import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { jobLabels } from "../../sql/bigquery/job-labels.ts";
import { jobScope } from "../job-scope.ts";
import { withRetries } from "../retry.ts";
import type { BigQuerySettings } from "../settings.ts";
import { BigQueryError, hasStatus, isConflict, isTransient } from "./errors.ts";
import type { GoogleClient } from "./google-client.ts";
import type { Api, BigQueryRest } from "./rest.ts";
import { type ByteSource, sendLoadJob } from "./transfer.ts";

export interface JobOptions {
  /** This id names the work. A job that has already succeeded under it, in any process, is not run again. */
  readonly id?: string;
  /** The bytes of a load job. */
  readonly upload?: ByteSource;
  /** False if the caller has a cheaper way to go on after a conflict with another writer than the same job. Default: true. */
  readonly retriesConflicts?: boolean;
}

/** A load job's bytes are sent through `rest`, and every other request through `google`. */
interface JobClients {
  readonly rest: BigQueryRest;
  readonly google: GoogleClient;
  readonly settings: BigQuerySettings;
}

/** BigQuery itself ends a query or a load after six hours. */
const JOB_TIMEOUT_MS = 6.5 * 3_600_000;
const MAX_POLL_MS = 2_000;

/**
 * Runs a job exactly once, whatever replies are lost. Each attempt has a predictable id, `<id>_<n>`, and the next
 * is used only once the last is known to have failed.
 */
export async function runJob(
  { rest, google, settings }: JobClients,
  asked: Api.IJobConfiguration,
  { id, upload, retriesConflicts = true }: JobOptions,
): Promise<Api.IJob> {
  const { project, location } = settings;
  const configuration = labelledAndCapped(asked, settings);
  const stem = id ?? `starform_${randomUUID()}`;
  let attempt = 0;

  async function runUntilDone(): Promise<Api.IJob | BigQueryError> {
    for (;;) {
      const jobId = `${stem}_${attempt++}`;
      const body = { jobReference: { projectId: project, location, jobId }, configuration };
      const inserted = await (upload ? sendLoadJob(rest, body, upload) : google.insertJob(jobId, configuration)).catch(
        (error: unknown) => {
          if (error instanceof BigQueryError && hasStatus(error, 409) && error.message.includes(jobId))
            return undefined;
          throw error;
        },
      );
      const job = await finished(google, jobId, inserted);
      // If an earlier process started this job, that process reported its bytes.
      if (!asked.dryRun && (inserted || id === undefined))
        jobScope().onBilled?.(Number(job.statistics?.query?.totalBytesBilled ?? 0));
      const failure = job.status?.errorResult;
      if (!failure) return job;
      // A job that failed in an earlier process says nothing about now, so the loop goes on to the next id.
      if (inserted || id === undefined) return new BigQueryError(describe(job), failure.reason ?? "unknown");
    }
  }

  // A request that throws has had its retries already. So only a job that ran and failed is started anew.
  const failedJobs = new WeakSet<Error>();
  return withRetries(
    async () => {
      const outcome = await runUntilDone();
      if (!(outcome instanceof BigQueryError)) return outcome;
      failedJobs.add(outcome);
      throw outcome;
    },
    (error) => failedJobs.has(error) && isTransient(error) && (retriesConflicts || !isConflict(error)),
  );
}

function labelledAndCapped(configuration: Api.IJobConfiguration, settings: BigQuerySettings): Api.IJobConfiguration {
  const { stack = settings.stack, table, step = "library", maxBytesBilled } = jobScope();
  const cap = maxBytesBilled?.() ?? settings.maxBytesBilled;
  const { query, labels } = configuration;
  return {
    ...configuration,
    labels: { ...jobLabels({ stack, table, step }), ...labels },
    // Loads and copies bill no bytes.
    ...(query && cap !== undefined && { query: { maximumBytesBilled: String(cap), ...query } }),
  };
}

async function finished(google: GoogleClient, jobId: string, known?: Api.IJob): Promise<Api.IJob> {
  const deadline = Date.now() + JOB_TIMEOUT_MS;
  let job = known;
  for (let pause = 10; job?.status?.state !== "DONE"; pause = Math.min(pause * 1.5, MAX_POLL_MS)) {
    if (Date.now() > deadline)
      throw new BigQueryError(`job ${jobId} has not finished. Look for it in the job history.`, "timeout");
    await sleep(pause);
    job = await google.getJob(jobId);
  }
  return job;
}

/** Joins the job's messages. A failed load job has its real cause only in the list of errors. */
function describe({ status }: Api.IJob): string {
  const messages = [status?.errorResult, ...(status?.errors ?? [])].map((error) => error?.message);
  return [...new Set(messages)].filter(Boolean).slice(0, 4).join("\n");
}
