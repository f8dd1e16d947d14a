/** Migrating the rows of a generated dimension. */
import { generateRows } from "../../model/generate/index.ts";
import { addedRows } from "../../model/generate/unknown-row.ts";
import type { GeneratedDimension, Row } from "../../model/types.ts";
import type { ReseedStep } from "../../plan/step.ts";
import { batchesOf } from "../../rows/batches.ts";
import { sqlSeed } from "../seed.ts";
import { storesIn } from "../sql-stores.ts";
import type { DeployedWarehouse } from "./warehouse.ts";

const KEYS_PER_STATEMENT = 5_000;

export function generatedKeys(dimension: GeneratedDimension): Set<string> {
  const { generator, keyField } = dimension;
  const fields = dimension.fields.filter(({ name }) => name === keyField);
  return new Set([...addedRows(dimension), ...generateRows({ generator, fields })].map((row) => String(row[keyField])));
}

/** The rows that were generated and no longer are. Rows that someone added by hand are not among them. */
function surplusRows(previous: GeneratedDimension, wanted: GeneratedDimension): Row[] {
  const kept = generatedKeys(wanted);
  return [...addedRows(previous), ...generateRows(previous)].filter((row) => !kept.has(String(row[previous.keyField])));
}

export async function reseed(warehouse: DeployedWarehouse, step: ReseedStep): Promise<void> {
  const { previous, dimension } = step;
  const names = { bigquery: step.bigquery?.table, mysql: step.mysql };
  const places = storesIn(warehouse).flatMap((store) => {
    const table = names[store.name];
    return table === undefined ? [] : { store, named: { ...dimension, table } };
  });
  const key = dimension.fields.find(({ name }) => name === dimension.keyField);
  const surplus = previous ? surplusRows(previous, dimension) : [];

  for await (const rows of batchesOf(surplus, KEYS_PER_STATEMENT)) {
    if (!previous || !key) break;
    const keys = rows.map((row) => row[previous.keyField] ?? null);
    for (const { store, named } of places) await store.unseed(named, key, keys);
  }
  if (previous && surplus.length > 0 && warehouse.datastore) {
    const { datastoreSeed } = await import("../datastore/seed.ts");
    await datastoreSeed(warehouse.datastore, { ...previous, generator: { type: "rows", rows: surplus } }).remove?.();
  }

  for (const { store, named } of places) await sqlSeed(store, named).fill();
}
