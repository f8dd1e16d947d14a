/**
 * A job scope gives the labels, the cap and the listener for bills to every BigQuery job that some work starts, however
 * deep in it.
 */
import { AsyncLocalStorage } from "node:async_hooks";
import type { JobPurpose } from "../sql/bigquery/job-labels.ts";

export interface JobScope extends JobPurpose {
  /** Gives a cap that replaces the stack's. It is called each time a job starts. */
  readonly maxBytesBilled?: () => number | undefined;
  /** This is called for each job that has ended, whether it succeeded or failed. */
  readonly onBilled?: (bytes: number) => void;
}

const current = new AsyncLocalStorage<JobScope>();

/** Runs `work` in this scope. Whatever `scope` leaves out is taken from the scope around it. */
export function withJobScope<T>(scope: JobScope, work: () => T): T {
  return current.run({ ...jobScope(), ...scope }, work);
}

export const jobScope = (): JobScope => current.getStore() ?? {};

export function asStep<T>(step: string, { table }: Pick<JobPurpose, "table">, work: () => T): T {
  return withJobScope({ step, table }, work);
}
