import { ServiceError } from "../../model/errors.ts";
import { findFailure, type SqlFailure, withoutCodes } from "../../sql/error-codes.ts";
import { SIGN_IN_REMEDY } from "../credentials.ts";

const REMEDIES: Readonly<Record<string, string>> = {
  accessDenied:
    "Grant this account roles/bigquery.jobUser on the project and roles/bigquery.dataEditor on the dataset.",
  accessNotConfigured: "Enable bigquery.googleapis.com in the project.",
  quotaExceeded:
    "A quota is used up. Wait until it is renewed, load fewer and larger files, or ask Google to raise it.",
  bytesBilledLimitExceeded:
    "The job is over its cap, and nothing is lost. Raise --max-bytes, or the stack's maxBytesBilled and deploy that " +
    "(in the dataset manager, maximumBytesBilled). Then run it again.",
  billingNotEnabled: "Link a billing account to the project.",
  unauthenticated: SIGN_IN_REMEDY,
  unreachable: "Check the network, and STARFORM_BIGQUERY_ENDPOINT if it is set.",
};

const TRANSIENT_REASONS = new Set([
  "rateLimitExceeded",
  "jobRateLimitExceeded",
  "backendError",
  "jobBackendError",
  "internalError",
  "jobInternalError",
  "lostConnection",
]);
/** These reasons never pass by waiting a little, though they may come with a status that would be retried. */
const LASTING_REASONS = new Set(["quotaExceeded", "bytesBilledLimitExceeded"]);
const TRANSIENT_STATUSES = new Set([408, 429, 500, 502, 503, 504]);

/** BigQuery has no reason of its own for these failures, so only its sentences tell them apart. */
const SENTENCES = {
  /** A conflict between two writers is reported as an invalid query. */
  writeConflict: /concurrent update|could not serialize access/i,
  /** A script that rolls back and raises its error again loses the reason `bytesBilledLimitExceeded`. */
  overCap: /Query exceeded limit for bytes billed/,
  alreadyExists: /already exists/i,
  tooManyPartitions: /too many partitions/i,
  streamedRows: /streaming buffer|recently streamed/i,
  /** An upload whose session has expired has the status 404 too. */
  missingDestination: /Not found: (Project|Dataset|Table)/,
};

/** A failed request or job. */
export class BigQueryError extends ServiceError {
  /** BigQuery's own word for the failure, such as `notFound` or `invalidQuery`. */
  readonly reason: string;
  /** The HTTP status. A failed job has none. */
  readonly status: number | undefined;
  /** The failure that Starform's own SQL raised, if that is what ended the job. */
  readonly failure: SqlFailure | undefined;

  constructor(message: string, given: string, status?: number) {
    const failure = findFailure(message);
    const reason = !failure && SENTENCES.overCap.test(message) ? "bytesBilledLimitExceeded" : given;
    super([`BigQuery: ${withoutCodes(message)}`, REMEDIES[reason]].filter(Boolean).join("\n"));
    this.reason = reason;
    this.status = status;
    this.failure = failure;
  }
}

export function isTransient(error: unknown): boolean {
  if (!(error instanceof BigQueryError) || LASTING_REASONS.has(error.reason)) return false;
  return TRANSIENT_REASONS.has(error.reason) || TRANSIENT_STATUSES.has(error.status ?? 0) || isConflict(error);
}

/** Whether BigQuery itself says this. A failure of our own SQL may quote a user's value that has the same words. */
export const bigQuerySays = (error: unknown, what: keyof typeof SENTENCES): boolean =>
  error instanceof BigQueryError && !error.failure && SENTENCES[what].test(error.message);

export const isConflict = (error: unknown): boolean => bigQuerySays(error, "writeConflict");

export const isOverCap = (error: unknown): boolean =>
  error instanceof BigQueryError && error.reason === "bytesBilledLimitExceeded";

/** BigQuery lacks the memory or the processor time for the statement. It gives the same reason when its queue is full. */
export const isTooHeavy = ({ reason, message }: BigQueryError): boolean =>
  reason === "billingTierLimitExceeded" ||
  (reason === "resourcesExceeded" && !/too many DML statements/i.test(message));

export const hasStatus = (error: unknown, status: number): boolean =>
  error instanceof BigQueryError && error.status === status;
