import { InputError } from "../../model/errors.ts";
import { isStaged } from "../../model/traits.ts";
import type { Row } from "../../model/types.ts";
import { commitLoads, type CommitOptions, discardScript } from "../../sql/bigquery/commit.ts";
import * as sql from "../../sql/bigquery/ledger.ts";
import { assertUnlocked, LOCK_TABLE } from "../../sql/bigquery/lock.ts";
import { finalRef } from "../../sql/bigquery/tables.ts";
import { failureOf, hasErrorCode, refusalError } from "../../sql/error-codes.ts";
import { LEDGER_TABLE, type Load, MERGED_MEANWHILE_MESSAGE } from "../../model/staging.ts";
import { changedSource } from "../refusals.ts";
import { type Batch, lacksOpColumns, type SqlStore, type TableName, waitingLoadsOf } from "../store.ts";
import type { QueryOptions } from "./client.ts";
import { namedParameters } from "./parameters.ts";
import { runScript } from "./scripts.ts";
import type { BigQueryPlace } from "./place.ts";
import { assertWritable } from "./writable.ts";

export function ledger(place: BigQueryPlace): SqlStore["ledger"] {
  const { client, datasets } = place;

  /** A ledger that does not exist yet has nothing to read or to change. */
  async function ifThere(table: TableName, statement: string): Promise<Row[]> {
    const exists = await client.getTable({ dataset: sql.datasetOf(table, datasets), table: LEDGER_TABLE });
    return exists ? client.query(statement) : [];
  }

  return {
    async begin(table, { usesOpColumns } = {}) {
      const setUp = await missingBookkeeping(place, table);
      await runScript(client, sql.script([...setUp, assertUnlocked(sql.datasetOf(table, datasets))]));
      if (isStaged(table) && !(await assertWritable(place, table)).stagingHasOpColumns && usesOpColumns)
        throw lacksOpColumns(table);
    },

    async commit(batch, loads, options) {
      const { sql, parameters } = await commitRequest(place, batch, loads, options);
      try {
        await client.execute(sql, parameters);
      } catch (error) {
        throw refusalOf(error, batch) ?? error;
      }
    },

    lastSnapshot: async (table) => (await ifThere(table, sql.lastSnapshotQuery(table, datasets)))[0]?.as_of?.toString(),

    async latestSource(table, prefix) {
      const [found] = await ifThere(table, sql.latestSourceQuery(table, datasets, prefix));
      return found && String(found.source);
    },

    forgetSources: async (table, prefix) => void (await ifThere(table, sql.forgetSources(table, datasets, prefix))),

    waiting: async (table) => waitingLoadsOf(await ifThere(table, sql.waitingLoadsQuery(table, datasets))),

    async discard(table, load) {
      try {
        await client.execute(discardScript(table, datasets), namedParameters({ load: ["INT64", load] }));
      } catch (error) {
        if (!hasErrorCode(error, "MERGED_MEANWHILE")) throw error;
        throw new InputError(`In BigQuery, ${MERGED_MEANWHILE_MESSAGE}.`);
      }
    },

    rename: async (table, to) => void (await ifThere(table, sql.renameInLedger(table, datasets, to))),

    forget: async (table) => void (await ifThere(table, sql.deleteFromLedger(table, datasets))),
  };
}

/**
 * Gives the statements that make the ledger and the lock, if either is missing. It looks first, because that is free
 * and a statement is not.
 */
export async function missingBookkeeping({ client, datasets }: BigQueryPlace, table: TableName): Promise<string[]> {
  const dataset = sql.datasetOf(table, datasets);
  const found = await Promise.all([LEDGER_TABLE, LOCK_TABLE].map((name) => client.getTable({ dataset, table: name })));
  return found.includes(undefined) ? sql.createBookkeeping(table, datasets) : [];
}

/** Gives the error that a user should see, if BigQuery's error is a refusal of the rows. Otherwise it gives nothing. */
export function refusalOf(
  error: unknown,
  { table }: { readonly table: Pick<TableName, "table"> },
): InputError | undefined {
  const failure = failureOf(error);
  if (failure?.meaning !== "refusal") return undefined;
  const { code, message } = failure;
  if (code === "SOURCE_CHANGED") return refusalError(code, changedSource(table, undefined).message);
  return refusalError(code, /[.?]$/.test(message) ? message : `${message}.`);
}

export async function commitRequest(
  { client, datasets }: BigQueryPlace,
  { table, stagedAt, asOf, allowDelete }: Batch,
  loads: readonly Load[],
  options: Pick<CommitOptions, "validateOnly" | "isSmall"> = {},
): Promise<{ sql: string; parameters: QueryOptions }> {
  const held = table.partition && (await client.getTable(finalRef(table, datasets)))?.numPartitions;
  const partitionsHeld = held === undefined ? undefined : Number(held);
  return {
    sql: commitLoads(table, datasets, { ...options, isSnapshot: asOf !== undefined, allowDelete, partitionsHeld }),
    parameters: namedParameters({
      staged_at: ["TIMESTAMP", stagedAt],
      loads: ["INT64", loads.map(({ id }) => id)],
      rows: ["INT64", loads.map(({ rows }) => String(rows))],
      sources: ["STRING", loads.map(({ source = "" }) => source)],
      hashes: ["STRING", loads.map(({ hash = "" }) => hash)],
    }),
  };
}
