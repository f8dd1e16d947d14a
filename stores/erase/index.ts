/**
 * Removes rows from every store, with all their versions. Unlike a delete it leaves no tombstone, since that would hold
 * the key.
 */
import { InputError } from "../../model/errors.ts";
import { referencesOf } from "../../model/references.ts";
import { tablesOf } from "../../model/tables.ts";
import { isDimension, isStaged } from "../../model/traits.ts";
import type { Field, Model, StagedTable } from "../../model/types.ts";
import type { Input } from "../../rows/input.ts";
import type { ReadingOptions } from "../../rows/reading.ts";
import { counted } from "../../model/counts.ts";
import type { RowsToErase } from "../../sql/erase.ts";
import type { DatastoreClient } from "../datastore/client.ts";
import type { Copy } from "../erasure.ts";
import { foreignKeysTo, waitingKeys } from "../foreign-keys.ts";
import { asStep } from "../job-scope.ts";
import { withWarehouseLock } from "../lock.ts";
import { type MergeOptions, waitOptions } from "../merge.ts";
import { tableStoresOf, type SqlStores } from "../sql-stores.ts";
import { type BucketDays, copiesOf } from "./copies.ts";
import { eraseEntities } from "./entities.ts";
import { erasuresOf } from "./erasures.ts";
import { findKeys, readTargets, type EraseTargets, type ValueSet } from "./targets.ts";

export interface EraseOptions extends ReadingOptions, MergeOptions, BucketDays {}

/** A column that still holds erased keys. */
export interface Referrer {
  readonly table: string;
  readonly column: string;
  readonly rows: number;
}

export interface EraseResult {
  /** The rows that the table lost. Their versions, and rows that only staging had, are not counted. */
  readonly erased: number;
  /** The number of entities deleted. It is absent if the table is no dimension, or the stack has no Datastore. */
  readonly entities?: number;
  readonly referrers: readonly Referrer[];
  readonly copies: readonly Copy[];
}

export interface EraseStores {
  readonly sql: SqlStores;
  readonly datastore?: DatastoreClient;
}

export function eraseInputs(
  stores: EraseStores,
  model: Model,
  table: StagedTable,
  inputs: readonly Input[],
  options: EraseOptions = {},
): Promise<EraseResult> {
  return asStep("erase", table, () => erase(stores, model, table, inputs, options));
}

async function erase(
  { sql: stores, datastore }: EraseStores,
  model: Model,
  table: StagedTable,
  inputs: readonly Input[],
  options: EraseOptions,
): Promise<EraseResult> {
  if (table.uniqueKey.length === 0) {
    throw new InputError(`${table.table} has no key by which to find a row. Use DELETE, with \`starform query\`.`);
  }
  // This throws if no store has the table.
  tableStoresOf(stores, table);
  const all = erasuresOf(stores, table);
  const targets = await readTargets(stores, model, table, inputs, options);
  const { keys, ids } = targets;
  if (keys.size + ids.size === 0) throw new InputError(`No row of ${table.table} was named, so nothing was erased.`);

  const result = await withWarehouseLock(
    stores,
    async (lock) => {
      for (const erasure of all) await erasure.prepare(table);
      await findKeys(stores, table, targets);
      await keepForeignKeys(stores, model, table, keys);
      // The entities are deleted before `begin` bars the loads under way. In the other order, a sync that started in
      // between could read them and still commit.
      const entities = datastore && isDimension(table) ? await eraseEntities(datastore, table, targets) : undefined;
      const now = new Date().toISOString();
      for (const erasure of all) await erasure.begin(table, now);
      // A merge or a load that was under way may have given one of the ids another key.
      await findKeys(stores, table, targets);
      const erased = await countIn(stores, table, keys.matches());
      // The leading store is erased last, so that after a kill its history still says which keys an id had.
      for (const erasure of all.toReversed()) {
        for (const match of matchesOf(targets)) {
          lock.assertHeld();
          await erasure.erase(table, match);
        }
      }
      lock.assertHeld();
      return { erased, ...(entities !== undefined && { entities }) };
    },
    waitOptions(options),
  );
  return {
    ...result,
    referrers: await referrersOf(stores, referencesTo(model, table), keys),
    copies: await copiesOf(stores, model, table, { ...options, hasDatastore: result.entities !== undefined }),
  };
}

/** Rows are matched by id as well as by key, because a row that was inserted into staging by hand may have no key. */
const matchesOf = ({ keys, ids }: EraseTargets): RowsToErase[] => [...keys.matches(), ...ids.matches()];

async function countIn(stores: SqlStores, table: StagedTable, matches: Iterable<RowsToErase>): Promise<number> {
  const [leader] = erasuresOf(stores, table);
  let rows = 0;
  for (const match of matches) rows += (await leader?.count(table, match)) ?? 0;
  return rows;
}

function referencesTo(model: Model, dimension: StagedTable): { table: StagedTable; field: Field }[] {
  return tablesOf(model)
    .filter(isStaged)
    .flatMap((table) =>
      referencesOf(model, table).flatMap((reference) =>
        reference.dimension === dimension ? { table, field: reference.field } : [],
      ),
    );
}

async function referrersOf(
  stores: SqlStores,
  references: ReturnType<typeof referencesTo>,
  keys: ValueSet,
): Promise<Referrer[]> {
  const referrers: Referrer[] = [];
  for (const { table, field } of references) {
    const rows = await countIn(stores, table, keys.matches([field]));
    if (rows > 0) referrers.push({ table: table.table, column: field.name, rows });
  }
  return referrers;
}

/** Refuses to erase a key that a fact holds in a declared foreign key, even in a row that is not merged yet. */
async function keepForeignKeys(stores: SqlStores, model: Model, table: StagedTable, keys: ValueSet): Promise<void> {
  const { bigquery } = stores;
  if (!bigquery) return;
  const declared = await foreignKeysTo(bigquery, model, table);
  for (const { fact, field, key } of declared) {
    // Staging is read first, so that a merge which is under way cannot hide a row.
    const waiting = (await waitingKeys(bigquery, fact, field)).filter(({ value = null }) =>
      keys.has({ [key.name]: value }),
    );
    const rows = waiting.reduce((sum, { n }) => sum + Number(n), await countIn(stores, fact, keys.matches([field])));
    if (rows === 0) continue;
    throw new InputError(
      `${fact.table} has ${counted(rows, "row")} whose ${field.name} is to be erased, and declares it a foreign key. ` +
        `BigQuery gives wrong answers once one is broken. Erase or change those rows first, or remove "foreign_keys" and deploy. Nothing was erased.`,
    );
  }
  // A load of a fact that is under way may have found one of the keys already, so it must not commit.
  for (const fact of new Set(declared.map((reference) => reference.fact))) {
    await bigquery.erasure.prepare(fact);
    await bigquery.erasure.begin(fact, new Date().toISOString());
  }
}
