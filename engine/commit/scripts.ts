/** Runs the GoogleSQL of a manifest. */
import { InputError } from "../../model/errors.ts";
import type { Row } from "../../model/types.ts";
import { refusalError } from "../../sql/error-codes.ts";
import { BigQueryError, isOverCap, isTooHeavy, isTransient } from "../../stores/bigquery/errors.ts";
import { namedParameters, type Parameter } from "../../stores/bigquery/parameters.ts";
import { runScript } from "../../stores/bigquery/scripts.ts";
import { whenUnlocked } from "../../stores/lock.ts";
import { isFaultOfSql } from "../../stores/sql-faults.ts";
import type { Engine } from "../run.ts";

/**
 * Runs SQL that is safe to repeat, once no migration holds the lock, and gives its rows. What BigQuery would only refuse
 * again is thrown as an `InputError`.
 */
export async function runManifestSql(
  { bigquery, manifest }: Engine,
  sql: string,
  parameters?: Readonly<Record<string, Parameter>>,
): Promise<Row[]> {
  try {
    return await whenUnlocked(() => runScript(bigquery, sql, parameters && namedParameters(parameters)), {});
  } catch (error) {
    throw refusalOf(error, manifest.table) ?? error;
  }
}

function refusalOf(error: unknown, table: string): InputError | undefined {
  if (!(error instanceof BigQueryError) || !(isFaultOfSql(error) || isTooHeavy(error))) return undefined;
  // A conflict passes by itself, and a duplicate is a ledger that another run made at the same moment.
  if (isTransient(error) || error.reason === "duplicate") return undefined;
  const reason = reasonOf(error);
  if (isOverCap(error)) return overCap(table, reason.split("\n")[0] ?? "");
  const { failure } = error;
  // A snapshot's refusal names its table, and keeps its code so that the remedy can be added.
  if (failure?.code.startsWith("SNAPSHOT_")) return refusalError(failure.code, failure.message);
  return refusedRun(table, reason);
}

export const refusedRun = (table: string, reason: string): InputError =>
  new InputError(`BigQuery refused the run of ${table}: ${reason}`);

export const overCap = (table: string, reason: string): InputError =>
  new InputError(
    `The run of ${table} is over its cap: ${reason}\n` +
      "Nothing is lost. Raise the stack's maxBytesBilled, deploy that, and run it again.",
  );

export const reasonOf = ({ message }: Error): string => message.replace(/^BigQuery: /, "");
