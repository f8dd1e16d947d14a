/** Asks the stores about a table's rows, for the few edits whose class depends on them. */
import { LEDGER_TABLE, UNBATCHED_LOAD } from "../../model/staging.ts";
import type { Row, Table } from "../../model/types.ts";
import type { TableContents, ContentsQuestion } from "../../plan/contents.ts";
import type { LiveLayout, Layout } from "../../plan/layout.ts";
import { questionsAbout } from "../../plan/make-plan.ts";
import type { PlanOptions } from "../../plan/match-tables.ts";
import { byPart, mapParts, type TableParts } from "../../plan/parts.ts";
import { datasetOf } from "../../sql/bigquery/ledger.ts";
import { bigQueryLoads, mysqlLoads } from "../../sql/load-counts.ts";
import { stagedLoadsQuery } from "../../sql/mysql/merge/clear.ts";
import { hasStatus } from "../bigquery/errors.ts";
import type { DatastoreSettings } from "../settings.ts";
import { type BigQueryStore, type SqlStores, storesIn } from "../sql-stores.ts";

export interface ProbedStores extends SqlStores {
  readonly bigquery: BigQueryStore;
  readonly datastore?: DatastoreSettings;
}

/** Gives `options` with answers to the questions that the plan from `found` to `wanted` has. Most plans have none. */
export async function withContents(
  stores: ProbedStores,
  found: LiveLayout,
  wanted: Layout,
  options: PlanOptions,
): Promise<PlanOptions> {
  const contents = new Map<string, TableContents>();
  for (const question of questionsAbout(found, wanted, options)) {
    try {
      contents.set(question.deployed.model.table, await contentsOf(stores, question));
    } catch (error) {
      // An account that only previews may not be allowed to read rows. The plan is then made without this answer.
      if (!hasStatus(error, 403)) throw error;
    }
  }
  return { ...options, contents };
}

async function contentsOf(stores: ProbedStores, { deployed, aboutEntities }: ContentsQuestion): Promise<TableContents> {
  const { model } = deployed;
  const tables = { bigquery: byPart(deployed.bigquery), mysql: mapParts(byPart(deployed.mysql), ({ table }) => table) };
  const counts = await countRows(stores, tables, model.deletedField);
  const loads = await countLoads(stores, model, tables.mysql.staging);
  const isAny = (cell: string): boolean => counts.some((row) => Number(row[cell]) > 0);
  const isAllRead = deployed.mysql.length === 0 || stores.mysql !== undefined;
  return {
    neverHeldRows: isAllRead && !counts.some(showsRows) && !loads.hasAny,
    hasWaitingLoads: loads.hasWaiting,
    hasDeletes: isAny("deletes"),
    hasInferredMembers: isAny("inferred"),
    hasFlaggedRows: isAny("flagged"),
    ...(aboutEntities && stores.datastore && { hasEntities: await hasEntities(stores.datastore, model) }),
  };
}

/** Whether an entry's final table or its staging has a row in any store. A table that does not exist counts as empty. */
export const holdsRows = async (stores: ProbedStores, tables: TableParts): Promise<boolean> =>
  (await countRows(stores, tables)).some(showsRows);

/**
 * Whether a store's counts show that a row was ever loaded. One inferred member does not count, since a deploy adds the
 * row -1 as one.
 */
const showsRows = ({ in_table: inTable, inferred, others }: Row): boolean =>
  Number(others) > 0 || Number(inTable) > Math.min(Number(inferred), 1);

/** Gives the row of `contentsQuery` from each store that has the tables. */
const countRows = async (stores: SqlStores, tables: TableParts, flag?: string): Promise<Row[]> =>
  (await Promise.all(storesIn(stores).map(({ reads }) => reads.contents(tables, flag)))).flat();

async function countLoads(
  stores: ProbedStores,
  table: Table,
  mysqlStaging: string | undefined,
): Promise<{ hasAny: boolean; hasWaiting: boolean }> {
  const { client, datasets } = stores.bigquery;
  const { mysql } = stores;
  const ifThere = async (name: string | undefined, sql: (name: string) => string): Promise<Row[]> =>
    mysql && name !== undefined && (await mysql.reads.exists(table, name)) ? mysql.query(sql(name)) : [];
  const staged = (await ifThere(mysqlStaging, stagedLoadsQuery)).flatMap(({ load_id: id }) =>
    Number(id) > UNBATCHED_LOAD ? String(id) : [],
  );
  const hasLedger = await client.getTable({ dataset: datasetOf(table, datasets), table: LEDGER_TABLE });
  const led = hasLedger ? await client.query(bigQueryLoads(table, datasets, staged), { useQueryCache: false }) : [];
  const own = led[0]?.own_ids?.toString().split(",") ?? [];
  const all = [...led, ...(await ifThere(mysqlStaging && LEDGER_TABLE, () => mysqlLoads(table, own)))];
  return {
    hasAny: all.some(({ loads }) => Number(loads) > 0),
    hasWaiting: all.some(({ waiting }) => Number(waiting) > 0),
  };
}

async function hasEntities(settings: DatastoreSettings, { name }: Table): Promise<boolean> {
  const { DatastoreClient } = await import("../datastore/client.ts");
  for await (const keys of new DatastoreClient(settings).keys(name)) if (keys.length > 0) return true;
  return false;
}
