/**
 * Rows are merged by the caller's schema, which may be older or newer than the deployed tables. This file compares the
 * two.
 */
import { RefusedError } from "../../model/errors.ts";
import { wantsForeignKeys } from "../../model/foreign-keys.ts";
import { traitsOf } from "../../model/traits.ts";
import type { StagedTable } from "../../model/types.ts";
import { datasetOf, script } from "../../sql/bigquery/ledger.ts";
import { assertUnlocked, createLock } from "../../sql/bigquery/lock.ts";
import type { RoundOptions } from "../../sql/bigquery/merge/index.ts";
import { finalRef, finalTable, foreignKeyName, stagingRef } from "../../sql/bigquery/tables.ts";
import { OP_COLUMN, STAGED_AT_COLUMN } from "../../model/staging.ts";
import { lacksOpColumns } from "../store.ts";
import type { Api } from "./rest.ts";
import { hasStatus } from "./errors.ts";
import { runScript } from "./scripts.ts";
import { Journal } from "./journal.ts";
import type { BigQueryPlace } from "./place.ts";

type DeployedTraits = Required<Pick<RoundOptions, "stagingHasOpColumns" | "expires">>;

const REMEDY = "Use the schema that is deployed, or first deploy this one: `starform plan --stack` says how.";

/** Refuses the differences that would lose, double or mix up rows with no error. Call it inside `whenUnlocked`. */
export async function assertWritable(store: BigQueryPlace, table: StagedTable): Promise<DeployedTraits> {
  const first = await compareWithDeployed(store, table);
  if (!first.obstacle) return first;
  // A migration that is running may be about to remove the obstacle, so it is waited for.
  const dataset = datasetOf(table, store.datasets);
  await runScript(store.client, script([createLock(dataset), assertUnlocked(dataset)]));
  const second = await compareWithDeployed(store, table);
  if (second.obstacle) throw new RefusedError(second.obstacle);
  return second;
}

async function compareWithDeployed(
  store: BigQueryPlace,
  table: StagedTable,
): Promise<DeployedTraits & { obstacle?: string }> {
  const { client, datasets } = store;
  const [migration, final, staging] = await Promise.all([
    unfinishedMigrationOf(store, table.table),
    client.getTable(finalRef(table, datasets)),
    client.getTable(stagingRef(table, datasets)),
  ]);
  // If staging is missing, the first statement that reads it will report that.
  const stagingHasOpColumns = staging?.schema?.fields?.some(({ name }) => name === OP_COLUMN) ?? true;
  const obstacle = obstacleOf(table, migration, final, staging);
  const [live, wanted] = [final?.timePartitioning, finalTable(table, datasets).timePartitioning];
  const expires =
    Number(live?.expirationMs) === wanted?.expirationMs && live?.field === wanted.field && live?.type === wanted.type;
  return {
    stagingHasOpColumns,
    expires,
    obstacle: obstacle ?? (table.snapshot && !stagingHasOpColumns ? lacksOpColumns(table).message : undefined),
  };
}

function obstacleOf(
  table: StagedTable,
  migration?: string,
  final?: Api.ITable,
  staging?: Api.ITable,
): string | undefined {
  if (migration) {
    return `${table.table} takes no rows, because the migration ${migration} has not finished. Run \`starform migrate\` to finish it.`;
  }
  if (staging && (staging.timePartitioning?.field === STAGED_AT_COLUMN) !== table.history) {
    return `In BigQuery, ${table.table} keeps ${table.history ? "no " : ""}history, and the schema says otherwise. ${REMEDY}`;
  }
  // A table that declares no key may still have one. A migration drops the declaration, and BigQuery cannot declare
  // every key.
  const key = final?.tableConstraints?.primaryKey?.columns ?? [];
  if (key.length > 0 && key.toSorted().join() !== table.uniqueKey.toSorted().join()) {
    return `In BigQuery, ${table.table} has the key (${key.join(", ")}), and the schema says otherwise. ${REMEDY}`;
  }
  // A load is sure to keep a declared foreign key true only if its schema has `foreign_keys`.
  const declared = final?.tableConstraints?.foreignKeys?.map(({ name }) => name) ?? [];
  const trusted = table.fields.find(({ name }) => declared.includes(foreignKeyName(name)));
  if (trusted && traitsOf(table).isCentre && !wantsForeignKeys(table)) {
    return `In BigQuery, ${table.table}.${trusted.name} is a foreign key, and the schema says otherwise. ${REMEDY}`;
  }
  return undefined;
}

async function unfinishedMigrationOf(store: BigQueryPlace, table: string): Promise<string | undefined> {
  const journal = new Journal(store);
  const entries = await journal.entries().catch((error: unknown) => {
    // The journal is in the dimensions' dataset, which a writer of facts may not be allowed to see.
    if (hasStatus(error, 403)) return [];
    throw error;
  });
  // A migration with no step done is still taking its backups, and so has changed nothing.
  for (const { id } of entries.filter(({ isFinished, stepsDone }) => !isFinished && stepsDone > 0)) {
    const { entries: changed } = await journal.read(id);
    if (changed.some(({ before, after }) => before?.name === table || after?.name === table)) return id;
  }
  return undefined;
}
