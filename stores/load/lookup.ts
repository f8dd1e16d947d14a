import type { Row, Value } from "../../model/types.ts";
import { LIVE_COLUMN, type Lookup } from "../../sql/lookup.ts";
import { tableStoresOf, type SqlStores } from "../sql-stores.ts";

/** The values of the columns that rows are found by. */
export type Id = readonly Value[];

const MOST_REMEMBERED = 200_000;
/** So many rows in the first fetch mean that more will follow. */
const LARGE_FETCH = 10_000;

const textOf = (id: Id): string => (id.length === 1 ? String(id[0]) : JSON.stringify(id));

/** Finds one column of a table's rows by others, many in one query, and remembers a bounded number. */
export class Finder {
  readonly #stores: SqlStores;
  readonly #lookup: Lookup;
  readonly #found = new Map<string, readonly Value[]>();
  /** Rows of the load itself, which no store has yet. */
  readonly #added = new Map<string, readonly Value[]>();
  readonly #onlyLive: boolean;
  #hasFetched = false;
  #isSmall: boolean | undefined;
  #knowsAll = false;

  /** `onlyLive` passes over the rows that are deleted. */
  constructor(stores: SqlStores, lookup: Lookup, { onlyLive = false } = {}) {
    this.#onlyLive = onlyLive;
    this.#stores = stores;
    this.#lookup = lookup;
  }

  /** The values in the rows that have this id; undefined if it has not been fetched. */
  valuesOf(id: Id): readonly Value[] | undefined {
    const text = textOf(id);
    return this.#added.get(text) ?? this.#found.get(text) ?? (this.#knowsAll ? [] : undefined);
  }

  add(id: Id, value: Value): void {
    const known = this.#added.get(textOf(id)) ?? [];
    if (!known.includes(value)) this.#added.set(textOf(id), [...known, value]);
  }

  /** Afterwards, `valuesOf` knows all of these. */
  async fetch(ids: readonly Id[]): Promise<void> {
    if (this.#found.size > MOST_REMEMBERED && !this.#knowsAll) this.#found.clear();
    const missing = new Map(ids.filter((id) => !this.valuesOf(id)).map((id) => [textOf(id), id]));
    if (missing.size === 0) return;
    const { table, found, by } = this.#lookup;
    const { reads } = tableStoresOf(this.#stores, table).leader;
    // Each query is billed for whole columns, so a large load reads a small table once.
    if (this.#hasFetched || ids.length >= LARGE_FETCH) {
      this.#isSmall ??=
        Number((await reads.storedRows?.(table)) ?? (await reads.count(table, table.table))) <= MOST_REMEMBERED;
    }
    this.#hasFetched = true;
    const readsAll = this.#isSmall === true;
    const rows = new Map<string, Row[]>([...missing.keys()].map((text) => [text, []]));
    await reads.lookUp(this.#lookup, readsAll ? undefined : [...missing.values()], (row) => {
      const text = textOf(by.map(({ name }) => row[name] ?? null));
      if (readsAll && !rows.has(text)) rows.set(text, []);
      rows.get(text)?.push(row);
    });
    for (const [text, all] of rows) {
      // An id that was deleted under one key and lives under another means the one that lives.
      const live = all.filter((row) => Number(row[LIVE_COLUMN]) === 1);
      this.#found.set(text, [
        ...new Set((live.length > 0 || this.#onlyLive ? live : all).map((row) => row[found.name] ?? null)),
      ]);
    }
    this.#knowsAll = readsAll;
  }
}
