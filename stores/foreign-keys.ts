/** Keeps BigQuery's declared foreign keys true when a key is declared, and when a dimension loses rows. */
import { InputError, RefusedError } from "../model/errors.ts";
import { hasUnknownRow, UNKNOWN_KEY } from "../model/keys.ts";
import { type Reference, referencesOf } from "../model/references.ts";
import { LEDGER_TABLE } from "../model/staging.ts";
import { isSeeded, isStaged } from "../model/traits.ts";
import type { Field, Model, Row, StagedTable, Table } from "../model/types.ts";
import { type LiveLayout, type EntryTables, tablesByEntry, type Layout } from "../plan/layout.ts";
import { byPart, mapParts } from "../plan/parts.ts";
import { dropForeignKeys } from "../sql/bigquery/ddl.ts";
import { type ForeignKeySide, orphansQuery, waitingKeysQuery } from "../sql/bigquery/foreign-keys.ts";
import { datasetOf, waitingIds } from "../sql/bigquery/ledger.ts";
import type { TableRef } from "../sql/bigquery/quote.ts";
import { type BigQueryTable, finalRef, type ForeignKey, foreignKeyName, stagingRef } from "../sql/bigquery/tables.ts";
import { pathOf } from "../sql/names.ts";
import { hasStatus } from "./bigquery/errors.ts";
import { tableFromResource } from "./bigquery/inspect.ts";
import type { BigQueryPlace } from "./bigquery/place.ts";
import { generatedKeys } from "./migrate/reseed.ts";

const MOST_SHOWN = 5;

export interface DeclareOptions {
  /**
   * The tables whose foreign keys were checked when they were declared. Any other key is checked now, even if BigQuery
   * has it.
   */
  readonly checked: readonly BigQueryTable[];
  /**
   * Whether the generated rows and the unknown rows are about to be added, as by a deploy. Their keys then count as
   * present.
   */
  readonly seeds: boolean;
  /** The one fact to check. Default: every fact. */
  readonly only?: Table;
}

/** Refuses to declare a foreign key that a row breaks. It reads the key's two columns, and nothing if no key is new. */
export async function assertDeclarable(
  place: BigQueryPlace,
  found: LiveLayout,
  wanted: Layout,
  { checked, seeds, only }: DeclareOptions,
): Promise<void> {
  const entries = [...tablesByEntry(wanted).values()];
  const live = new Map(found.bigquery.map((table) => [pathOf(table), table]));
  const sideOf = async ({ model, bigquery }: EntryTables, column: string): Promise<ForeignKeySide> => {
    const { final, staging } = mapParts(byPart(bigquery), (table) => live.get(pathOf(table)));
    return { column, final, staging, waitingLoads: staging && (await waitingLoadsOf(place, model)) };
  };
  const faults: string[] = [];
  for (const fact of entries.filter(({ model }) => !only || model === only)) {
    const table = byPart(fact.bigquery).final;
    for (const key of table?.foreignKeys ?? []) {
      if (table && [found.bigquery, checked].every((tables) => declares(tables, table, key))) continue;
      const dimension = entries.find(({ bigquery }) => bigquery.map(pathOf).includes(pathOf(key.references)));
      if (!dimension) continue;
      const coming = seeds ? seededKeys(dimension.model) : new Set<string>();
      const query = orphansQuery(
        await sideOf(fact, key.column),
        await sideOf(dimension, key.references.column),
        dimension.model.deletedField === undefined,
        coming.size + MOST_SHOWN + 1,
      );
      const rows = query ? await place.client.query(query, { useQueryCache: false }) : [];
      const orphans = rows.map(({ value }) => String(value)).filter((value) => !coming.has(value));
      if (orphans.length === 0) continue;
      const shown = orphans.slice(0, MOST_SHOWN).join(", ") + (orphans.length > MOST_SHOWN ? " and more" : "");
      faults.push(`${fact.model.table}.${key.column} holds keys that ${dimension.model.table} lacks: ${shown}.`);
    }
  }
  if (faults.length === 0) return;
  const remedy =
    "BigQuery gives wrong answers once a foreign key is broken, so none is declared over such rows. Add the " +
    'dimension\'s rows, or correct the facts, or remove "foreign_keys". Nothing was changed.';
  throw new RefusedError([...faults, remedy].join("\n"));
}

/** A reference, with the fact that has it. */
export interface FactReference extends Reference {
  readonly fact: StagedTable;
}

/**
 * Finds the foreign keys to a dimension: those of the schema, and those that BigQuery still has until the next deploy.
 */
export async function foreignKeysTo(
  place: BigQueryPlace | undefined,
  model: Model,
  dimension: Table,
): Promise<FactReference[]> {
  const keys: FactReference[] = [];
  for (const fact of model.facts) {
    const references = referencesOf(model, fact).filter((reference) => reference.dimension === dimension);
    const live = place && references.some(({ isDeclared }) => !isDeclared) ? await liveColumns(place, fact) : [];
    for (const reference of references)
      if (reference.isDeclared || live.includes(reference.field.name)) keys.push({ ...reference, fact });
  }
  return keys;
}

/** Refuses a delete that would take rows out of a dimension to which a foreign key leads. */
export async function assertDeletable(place: BigQueryPlace | undefined, model: Model, table: Table): Promise<void> {
  const [key] = table.deletedField === undefined ? await foreignKeysTo(place, model, table) : [];
  if (!key) return;
  const remedy = key.isDeclared
    ? `Give ${table.table} a "deleted_field", or remove "foreign_keys", and deploy.`
    : "This schema no longer declares it, so deploy first.";
  throw new InputError(
    `${key.fact.table} declares a foreign key to ${table.table}, and BigQuery gives wrong answers once one is broken. ${remedy} Nothing was deleted.`,
  );
}

/**
 * Drops the facts' foreign keys to a dimension that is about to be dropped. `assertDeclarable` later checks each of
 * them as new.
 */
export async function dropForeignKeysTo(place: BigQueryPlace, model: Model, dimension: Table): Promise<void> {
  const target = pathOf(finalRef(dimension, place.datasets));
  const referrers = model.facts.filter((fact) => referencesOf(model, fact).some((one) => one.dimension === dimension));
  for (const fact of referrers) await dropMatchingKeys(place, fact, ({ references }) => pathOf(references) === target);
}

/**
 * Drops the foreign keys that Starform declared on the table and that the schema no longer has. A PATCH of the table
 * would leave them.
 */
export function dropStaleForeignKeys(place: BigQueryPlace, model: Model, table: Table): Promise<void> {
  const kept = referencesOf(model, table).flatMap(({ field, isDeclared }) => (isDeclared ? field.name : []));
  return dropMatchingKeys(
    place,
    table,
    ({ name, column }) => name === foreignKeyName(column) && !kept.includes(column),
  );
}

async function dropMatchingKeys(
  place: BigQueryPlace,
  fact: Table,
  isDropped: (key: ForeignKey) => boolean,
): Promise<void> {
  const table = await liveTable(place, finalRef(fact, place.datasets));
  const names = table?.foreignKeys.filter(isDropped).map(({ name }) => name) ?? [];
  if (table && names.length > 0) await place.client.execute(dropForeignKeys(table, names));
}

/**
 * Gives each key in this column of the rows that wait to be merged, as `value`, with the number of those rows, as `n`.
 */
export async function waitingKeys(place: BigQueryPlace, fact: StagedTable, { name }: Field): Promise<Row[]> {
  const staging = await liveTable(place, stagingRef(fact, place.datasets));
  const query = waitingKeysQuery({ column: name, staging, waitingLoads: await waitingLoadsOf(place, fact) });
  return query ? place.client.query(query, { useQueryCache: false }) : [];
}

const declares = (tables: readonly BigQueryTable[], fact: TableRef, { column, references }: ForeignKey): boolean =>
  tables.some(
    (table) =>
      pathOf(table) === pathOf(fact) &&
      table.foreignKeys.some((key) => key.column === column && pathOf(key.references) === pathOf(references)),
  );

/** Gives the columns that Starform has declared as foreign keys in BigQuery. */
async function liveColumns(place: BigQueryPlace, fact: Table): Promise<string[]> {
  const table = await liveTable(place, finalRef(fact, place.datasets)).catch((error: unknown) => {
    // A writer of dimensions may not be allowed to see the facts.
    if (hasStatus(error, 403)) return undefined;
    throw error;
  });
  return table?.foreignKeys.flatMap(({ name, column }) => (name === foreignKeyName(column) ? column : [])) ?? [];
}

function seededKeys(dimension: Table): Set<string> {
  if (isSeeded(dimension)) return generatedKeys(dimension);
  return new Set(hasUnknownRow(dimension) ? [UNKNOWN_KEY] : []);
}

async function waitingLoadsOf({ client, datasets }: BigQueryPlace, table: Table): Promise<string | undefined> {
  const hasLedger =
    isStaged(table) && (await client.getTable({ dataset: datasetOf(table, datasets), table: LEDGER_TABLE }));
  return hasLedger ? waitingIds(table, datasets) : undefined;
}

async function liveTable({ client }: BigQueryPlace, ref: TableRef): Promise<BigQueryTable | undefined> {
  const resource = await client.getTable(ref);
  return resource && tableFromResource(resource);
}
