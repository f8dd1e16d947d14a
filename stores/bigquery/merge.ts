import { InputError, messageOf, StarformError } from "../../model/errors.ts";
import type { Row, StagedTable } from "../../model/types.ts";
import { committedQuery, mergedLoadsQuery, script } from "../../sql/bigquery/ledger.ts";
import { idleQuery, type RoundOptions, roundScript, roundSizeQuery } from "../../sql/bigquery/merge/index.ts";
import { failureOf, hasErrorCode } from "../../sql/error-codes.ts";
import { stagingName } from "../../sql/names.ts";
import type { Load, LoadRange } from "../../model/staging.ts";
import { keyClash } from "../refusals.ts";
import { withRetries } from "../retry.ts";
import { type Batch, type FailedMerge, type MergeOutcome, type MergeRequest, tallyOf } from "../store.ts";
import type { QueryOptions } from "./client.ts";
import { BigQueryError, bigQuerySays, isConflict, isOverCap, isTransient } from "./errors.ts";
import { commitRequest, missingBookkeeping, refusalOf } from "./ledger.ts";
import { runScript } from "./scripts.ts";
import type { BigQueryPlace } from "./place.ts";
import { assertWritable } from "./writable.ts";

/** BigQuery gives these reasons for failures that particular rows can cause. */
const REASONS_OF_ROWS = new Set(["invalid", "invalidQuery", "resourcesExceeded"]);
/**
 * A load of so few rows cannot change too many partitions, even if each row moves. So it gets a shorter script, with no
 * slices.
 */
const SMALL_LOAD_ROWS = 1000;

/** How a round ended. */
type Attempt = { readonly row: Row } | { readonly error: unknown };

export async function merge(place: BigQueryPlace, table: StagedTable, request: MergeRequest): Promise<MergeOutcome> {
  const { client, datasets } = place;
  const [deployed, setUp] = await Promise.all([assertWritable(place, table), missingBookkeeping(place, table)]);
  const options = { ...request, ...deployed };
  // Asking first whether there is work saves a transaction. After a commit that is pointless, because there is work or
  // a tally to read.
  if (!request.report) {
    const [idle] = await runScript(client, script([...setUp, idleQuery(table, datasets, options)]));
    if (idle?.is_idle === true) return outcomeOf([idle]);
  }
  return finish(place, table, options, await attempt(runRound(place, table, options)));
}

/** Sends the commit and the first round as one job. `SqlStore.commitAndMerge` says what its results mean. */
export async function commitAndMerge(
  place: BigQueryPlace,
  batch: Batch,
  loads: readonly Load[],
  request: MergeRequest & { readonly report: LoadRange },
): Promise<MergeOutcome | FailedMerge | undefined> {
  const { client, datasets } = place;
  const { table } = batch;
  const rows = loads.reduce((sum, load) => sum + load.rows, 0);
  const isSmall = rows <= SMALL_LOAD_ROWS && !table.snapshot;
  const prepared = await Promise.all([
    assertWritable(place, table),
    commitRequest(place, batch, loads, { isSmall }),
  ]).catch((error: unknown) => {
    // No job has run yet, so the caller's separate commit can meet and report this error at no cost.
    if (!(error instanceof StarformError)) throw error;
  });
  if (!prepared) return undefined;
  const [deployed, { sql: commit, parameters }] = prepared;
  const options = { ...request, ...deployed };
  const first = await attempt(runRound(place, table, { ...options, commit, isSmall }, parameters));
  if ("error" in first) {
    const { error } = first;
    // The caller's separate commit handles these better: it waits for the lock, retries through a longer outage, and
    // takes refused rows out of staging.
    if (isLocked(error) || refusalOf(error, batch) || (isTransient(error) && !isConflict(error))) return undefined;
    if (isSmall && needsFullScript(error)) return undefined;
    if (rows > 0 && (await client.query(committedQuery(table, datasets, request.report))).length === 0) {
      if (isOverCap(error) || !(error instanceof StarformError)) throw error;
      return undefined;
    }
  }
  return finish(place, table, options, first).catch((failure: unknown) =>
    isLocked(failure) ? undefined : { failure },
  );
}

/**
 * Runs the rounds after the first, which took as many loads as it could. The statements before a failure are billed, so
 * a failed round is run again only after a conflict, or with fewer loads. That way a failure leaves waiting only the
 * load that caused it, and those after it.
 */
async function finish(
  place: BigQueryPlace,
  table: StagedTable,
  options: RoundOptions,
  first: Attempt,
): Promise<MergeOutcome> {
  const { client, datasets } = place;
  const rounds: Row[] = [];
  let mostLoads: number | undefined;
  for (let last = first; ; last = await attempt(runRound(place, table, { ...options, mostLoads }))) {
    if ("error" in last && isConflict(last.error))
      last = await attempt(runAfterConflict(place, table, { ...options, mostLoads }));
    if ("row" in last) {
      rounds.push(last.row);
      if (last.row.more !== true) return outcomeOf(rounds);
      mostLoads &&= mostLoads * 2;
      continue;
    }
    if (options.mode !== "merge" || !mayBeCausedByOneLoad(last.error)) throw explained(last.error, table);
    const [taken] = await client.query(roundSizeQuery(table, datasets, { ...options, mostLoads })).catch(() => []);
    if (Number(taken?.loads ?? 0) <= 1) throw explained(last.error, table);
    // The next round takes only the oldest load, because a load that has failed before is the likeliest cause.
    mostLoads = 1;
  }
}

const attempt = (round: Promise<Row>): Promise<Attempt> =>
  round.then(
    (row) => ({ row }),
    (error: unknown) => ({ error }),
  );

async function runRound(
  { client, datasets }: BigQueryPlace,
  table: StagedTable,
  options: RoundOptions,
  parameters?: QueryOptions,
): Promise<Row> {
  const [row = {}] = await client.query(roundScript(table, datasets, options), {
    ...parameters,
    retriesConflicts: false,
  });
  return row;
}

/**
 * Tries again after a conflict with another merge. That merge has often taken these loads too, so this asks first
 * whether any is left. If it is still at work, `isContended` makes this round fail before it is billed for reading the
 * table.
 */
function runAfterConflict(place: BigQueryPlace, table: StagedTable, options: RoundOptions): Promise<Row> {
  return withRetries(async () => {
    const [idle] = await place.client.query(idleQuery(table, place.datasets, options));
    return idle?.is_idle === true ? idle : runRound(place, table, { ...options, isContended: true });
  }, isConflict);
}

/**
 * The short script fails in these ways if the table is nearly full of partitions, or if large loads were waiting before
 * the small one.
 */
const needsFullScript = (error: unknown): boolean =>
  hasErrorCode(error, "MUST_COUNT_PARTITIONS") || bigQuerySays(error, "tooManyPartitions");

const isLocked = (error: unknown): boolean => hasErrorCode(error, "LOCKED");

function outcomeOf(rounds: readonly Row[]): MergeOutcome {
  const last = rounds.at(-1);
  const sharedIds = rounds.flatMap(({ shared_ids: ids }) => ids?.toString() ?? []).join("; ");
  return {
    written: rounds.reduce((sum, { written }) => sum + Number(written ?? 0), 0),
    tally: tallyOf(last),
    loads: last?.loads?.toString(),
    ...(sharedIds && { sharedIds }),
  };
}

function mayBeCausedByOneLoad(error: unknown): boolean {
  return error instanceof BigQueryError && REASONS_OF_ROWS.has(error.reason) && !isTransient(error) && !isLocked(error);
}

function explained(error: unknown, { table }: StagedTable): unknown {
  const failure = failureOf(error);
  if (failure?.code === "NULL_KEY") return new InputError(`In BigQuery's ${stagingName(table)}, ${failure.message}.`);
  if (failure?.code === "KEY_CLASH") return keyClash(table, failure.message);
  if (!bigQuerySays(error, "streamedRows")) return error;
  return new InputError(
    `${messageOf(error)}\nRows were streamed into ${stagingName(table)}, and no merge can take them for about 30 minutes. ` +
      "Stop the stream, wait, and merge again. Fill staging only by INSERT or load jobs.",
  );
}

export async function mergedAfter(
  { client, datasets }: BigQueryPlace,
  table: StagedTable,
  load: string,
): Promise<string> {
  const [result] = await client.query(mergedLoadsQuery(table, datasets, load));
  return String(result?.loads);
}
