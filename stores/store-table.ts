import { commitPlan } from "../model/commit-plan.ts";
import { loadsDelete } from "../model/deletes.ts";
import { RefusedError, UsageError } from "../model/errors.ts";
import { hasUnknownRow } from "../model/keys.ts";
import { tablesOf } from "../model/tables.ts";
import { isStaged } from "../model/traits.ts";
import type { Model, Table } from "../model/types.ts";
import { isRefused, needsMigrate } from "../plan/change.ts";
import { planChanges } from "../plan/make-plan.ts";
import { stagingName } from "../sql/names.ts";
import type { MergeMode } from "../model/staging.ts";
import type { AnyIterable } from "../rows/batches.ts";
import { runCommitPlan } from "./commit.ts";
import { assertDeclarable, dropForeignKeysTo, dropStaleForeignKeys } from "./foreign-keys.ts";
import { forgetLoads } from "./ledger.ts";
import { type LoadOptions, type LoadResult, loadRows, stagedTable } from "./load/index.ts";
import { RowChecker } from "./load/checker.ts";
import { rowsInput } from "../rows/input.ts";
import { InferredMembers } from "./load/inferred-members.ts";
import { newLoadId } from "./load/staging.ts";
import { whenUnlocked } from "./lock.ts";
import { type MergeOptions, NOTHING_MERGED, waitOptions } from "./merge.ts";
import { Spool } from "./spool.ts";
import { inspectStores, tableStoresOf, type SqlStores } from "./sql-stores.ts";
import type { SqlStore } from "./store.ts";
import { addUnknownRow } from "./unknown-row.ts";

export interface TableLoadOptions extends Omit<LoadOptions, "merge"> {
  /** Default: `staging`. Rows that go straight to the table are only appended, whatever their keys. */
  readonly to?: "staging" | "table";
}

/** One dimension or fact in one store. */
export class StoreTable {
  readonly #stores: SqlStores;
  readonly #store: SqlStore;
  readonly #model: Model;
  readonly #table: Table;

  /** `stores` must hold only the store that this object works on. */
  constructor(stores: SqlStores, model: Model, table: Table) {
    this.#stores = stores;
    this.#store = tableStoresOf(stores, table).leader;
    this.#model = model;
    this.#table = table;
  }

  /**
   * Makes the table and its staging if they are missing. `recreate` first drops them, with all their rows, and lifts the
   * foreign keys that lead to the table. `updateTable` of a fact declares its keys again.
   */
  async createTable({ recreate = false }: { readonly recreate?: boolean } = {}): Promise<void> {
    const { bigquery } = this.#stores;
    if (recreate && bigquery) await dropForeignKeysTo(bigquery, this.#model, this.#table);
    if (recreate) for (const name of namesOf(this.#table)) await this.#store.tables.drop(this.#table, name);
    const isNew = !(await this.#store.reads.exists(this.#table, this.#table.table));
    // What an earlier table of this name was loaded with says nothing about a new one.
    if (isNew) await forgetLoads(this.#stores, this.#table);
    await this.#store.tables.create(this.#model, this.#table);
    if (isNew) await this.#addUnknownRow();
  }

  /** Makes the changes that `pulumi up` would make in place. If any other is needed, it makes none. */
  async updateTable(): Promise<void> {
    const wanted = this.#store.tables.layout(this.#model);
    const found = await inspectStores([this.#store], [wanted]);
    const blocking = planChanges(found, wanted).filter(
      (change) => change.table === this.#table.table && (isRefused(change) || needsMigrate(change)),
    );
    if (blocking.length > 0) {
      const lines = blocking.map(
        ({ summary, reason, remedy = "Run `starform migrate`." }) => `${summary}: ${reason} ${remedy}`,
      );
      throw new RefusedError([`${this.#table.table} cannot be changed in place.`, ...lines].join("\n"));
    }
    const { bigquery } = this.#stores;
    if (bigquery) {
      await assertDeclarable(bigquery, found, wanted, { checked: found.bigquery, seeds: false, only: this.#table });
      await dropStaleForeignKeys(bigquery, this.#model, this.#table);
    }
    await this.createTable();
    await this.#store.tables.alter(this.#model, this.#table);
    await this.#addUnknownRow();
  }

  /** Checks the rows, and appends all or none. It does not merge. */
  async load(rows: AnyIterable<object>, { to = "staging", ...options }: TableLoadOptions = {}): Promise<LoadResult> {
    const table = this.#table;
    if (to === "staging")
      return loadRows(this.#stores, stagedTable(table), rows, { ...options, model: this.#model, merge: false });
    if (table.history)
      throw new RefusedError(
        `${table.table} keeps history, which misses rows that bypass staging. Load to staging, then merge.`,
      );
    if (loadsDelete(table))
      throw new RefusedError(
        `A load of ${table.table} deletes rows, which only a merge can do. Load to staging, then merge.`,
      );
    if (options.source !== undefined) throw new UsageError("Only a load to staging is recorded under its source.");
    return this.#append(rows, options);
  }

  /** Applies the staged rows whose keys the table has. They stay in staging until `merge`. */
  async update(options: MergeOptions = {}): Promise<void> {
    if (this.#table.uniqueKey.length === 0)
      throw new UsageError(`${this.#table.table} has no key, so it has no row to update.`);
    await this.#merge("update", options);
  }

  /** Applies the staged rows whose keys are new. They stay in staging until `merge`, unless the table has no key. */
  async insert(options: MergeOptions = {}): Promise<void> {
    await this.#merge(this.#table.uniqueKey.length > 0 ? "insert" : "merge", options);
  }

  /** Does `update` and `insert` in one transaction, which also takes the rows out of staging. */
  async merge(options: MergeOptions = {}): Promise<void> {
    await this.#merge("merge", options);
  }

  /** Counts the rows, and never estimates. */
  async count({ staging = false }: { readonly staging?: boolean } = {}): Promise<number> {
    return this.#store.reads.count(
      this.#table,
      staging ? stagingName(stagedTable(this.#table).table) : this.#table.table,
    );
  }

  /** Copies the table to a new one of this name, in the same dataset or database. */
  async copy(name: string, { replace = false }: { readonly replace?: boolean } = {}): Promise<void> {
    const taken = tablesOf(this.#model).flatMap(namesOf);
    if (/^_starform/i.test(name) || taken.some((other) => other.toLowerCase() === name.toLowerCase())) {
      throw new RefusedError(`${name} is a name of the warehouse's own. Copy to another.`);
    }
    if (!replace && (await this.#store.reads.exists(this.#table, name)))
      throw new RefusedError(`${name} exists. To overwrite it, pass replace: true.`);
    await this.#store.tables.copy(this.#table, name);
  }

  async #addUnknownRow(): Promise<void> {
    if (isStaged(this.#table) && hasUnknownRow(this.#table)) await addUnknownRow(this.#stores, this.#table);
  }

  async #merge(mode: MergeMode, options: MergeOptions): Promise<void> {
    const table = stagedTable(this.#table);
    await whenUnlocked(() => this.#store.merge(table, { mode }), waitOptions(options));
  }

  async #append(rows: AnyIterable<object>, options: LoadOptions): Promise<LoadResult> {
    const { ledger, tables } = this.#store;
    const table = this.#table;
    await whenUnlocked(() => ledger.begin(table), waitOptions(options));
    const members = new InferredMembers(this.#stores);
    const onInferredMember = members.add.bind(members);
    const checker = new RowChecker(this.#stores, table, this.#model, { ...options, onInferredMember });
    const encode = tables.encoder(table);
    const lines = new Spool();
    const load = { id: String(newLoadId()), rows: 0 };
    try {
      for await (const batch of checker.rows([rowsInput(rows)])) {
        lines.write(batch.map((row) => `${encode(row)}\n`).join(""));
        load.rows += batch.length;
      }
      checker.bad.throwIfAny();
      lines.end();
      await runCommitPlan(commitPlan({ ending: "append" }), {
        hasRows: load.rows > 0,
        addInferredMembers: () => members.publish(options),
        append: () => whenUnlocked(() => tables.append(table, load, lines), waitOptions(options)),
      });
    } finally {
      lines.discard();
      await members.close();
    }
    return {
      ...NOTHING_MERGED,
      added: load.rows,
      loaded: load.rows,
      rejected: checker.bad.count,
      skipped: 0,
      ...checker.report,
    };
  }
}

const namesOf = (table: Table): string[] => [...(isStaged(table) ? [stagingName(table.table)] : []), table.table];
