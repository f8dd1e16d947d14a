/** Works out which rows are to be erased. */
import { intakeOf } from "../../model/intake.ts";
import { hasUnknownRow, UNKNOWN_KEY } from "../../model/keys.ts";
import type { Field, Model, Row, StagedTable, Value } from "../../model/types.ts";
import type { Input } from "../../rows/input.ts";
import type { RowsToErase } from "../../sql/erase.ts";
import { type CheckOptions, RowChecker } from "../load/checker.ts";
import type { SqlStores } from "../sql-stores.ts";
import { erasuresOf } from "./erasures.ts";

/** This keeps a request to BigQuery, and a packet to MySQL, well under their limits. */
const VALUES_PER_STATEMENT = 5_000;

/** Distinct values of some columns. */
export class ValueSet {
  readonly #by: readonly Field[];
  readonly #values = new Map<string, Value[]>();

  constructor(by: readonly Field[]) {
    this.#by = by;
  }

  get size(): number {
    return this.#values.size;
  }

  /** Adds the row's values. If one of them is NULL or missing, it adds nothing and gives false. */
  add(row: Row): boolean {
    const values = this.#of(row);
    if (values.length === 0 || values.includes(null)) return false;
    this.#values.set(JSON.stringify(values), values);
    return true;
  }

  has(row: Row): boolean {
    return this.#values.has(JSON.stringify(this.#of(row)));
  }

  /**
   * Gives the values in batches of one statement each. Pass `by` to match them in other columns, such as a fact's
   * reference.
   */
  *matches(by = this.#by): Generator<RowsToErase> {
    const all = [...this.#values.values()];
    for (let start = 0; start < all.length; start += VALUES_PER_STATEMENT)
      yield { by, values: all.slice(start, start + VALUES_PER_STATEMENT) };
  }

  #of(row: Row): Value[] {
    return this.#by.map(({ name }) => row[name] ?? null);
  }
}

export interface EraseTargets {
  readonly keys: ValueSet;
  /** The ids of the input rows that had no key. */
  readonly ids: ValueSet;
}

const keyFieldsOf = ({ fields, uniqueKey }: StagedTable): Field[] =>
  fields.filter(({ name }) => uniqueKey.includes(name));

/**
 * Reads the keys and ids to erase. One bad row fails it, since an erasure that skipped some rows would still look
 * complete.
 */
export async function readTargets(
  stores: SqlStores,
  model: Model,
  table: StagedTable,
  inputs: readonly Input[],
  options: CheckOptions,
): Promise<EraseTargets> {
  const targets = {
    keys: new ValueSet(keyFieldsOf(table)),
    ids: new ValueSet(intakeOf(model, table).identity?.ids ?? []),
  };
  const settings = { ...options, onBadRow: undefined, deletes: true, keepsIds: true };
  const checker = new RowChecker(stores, { ...table, versionField: undefined }, model, settings);
  for await (const rows of checker.rows(inputs)) {
    for (const row of rows) if (!targets.keys.add(row)) targets.ids.add(row);
  }
  checker.bad.throwIfAny("nothing was erased. Correct the data");
  for (const notice of checker.notices()) options.onNotice?.(notice);
  return targets;
}

/** Adds every key that one of the ids has, has had or is about to have, in any store. */
export async function findKeys(stores: SqlStores, table: StagedTable, { keys, ids }: EraseTargets): Promise<void> {
  const isUnknownRow = (row: Row): boolean => hasUnknownRow(table) && row[table.uniqueKey[0] ?? ""] === UNKNOWN_KEY;
  for (const erasure of erasuresOf(stores, table)) {
    for (const match of ids.matches()) {
      for (const row of await erasure.keysOf(table, match)) if (!isUnknownRow(row)) keys.add(row);
    }
  }
}
