/** Gives a version to the rows and deletes that come without one. */
import { versionOutsideKey } from "../../model/staging.ts";
import type { Field, Model, Row, Table, Value } from "../../model/types.ts";
import { wallClock } from "../../rows/values/zones.ts";
import type { SqlStores } from "../sql-stores.ts";
import { Finder } from "./lookup.ts";

export interface ExportTime {
  /** When the export was taken, as a checked TIMESTAMP. */
  readonly asOf: string;
  /** Whether the caller said so, rather than leaving it at now. */
  readonly isGiven: boolean;
  /** Every row is a delete, and is meant to take effect. */
  readonly deletes: boolean;
}

export class Versions {
  /** Whether every row ends with a version. */
  readonly fillsAll: boolean;
  readonly #table: Table;
  readonly #field: Field | undefined;
  readonly #stamp: string | undefined;
  readonly #current: Finder | undefined;
  readonly #standing: Finder | undefined;
  readonly #overrules: boolean;
  #undated = 0;

  constructor(stores: SqlStores, { timeZone = "UTC" }: Model, table: Table, { asOf, isGiven, deletes }: ExportTime) {
    const { history, snapshot, track, fields } = table;
    // A version that is part of the key says which row a delete means, so it must be given.
    const field = deletes ? versionOutsideKey(table) : fields.find(({ name }) => name === table.versionField);
    const local = wallClock(timeZone)(asOf);
    const times: Partial<Record<Field["type"], string>> = {
      TIMESTAMP: asOf,
      DATETIME: local,
      DATE: local.slice(0, 10),
    };
    const stamps = deletes || (history && field?.type === "TIMESTAMP" && (isGiven || snapshot || track !== undefined));
    this.#table = table;
    this.#field = field;
    this.#stamp = field && stamps ? times[field.type] : undefined;
    this.fillsAll = (deletes && field !== undefined) || this.#stamp !== undefined;
    this.#overrules = deletes && isGiven && this.#stamp !== undefined;
    if (!field || !deletes) return;
    const by = fields.filter(({ name }) => table.uniqueKey.includes(name));
    if (this.#stamp === undefined) this.#current = new Finder(stores, { table, found: field, by });
    if (!this.#overrules) this.#standing = new Finder(stores, { table, found: field, by }, { onlyLive: true });
  }

  /** Changes the rows in place. */
  async fill(rows: readonly Record<string, Value>[]): Promise<void> {
    const name = this.#field?.name;
    if (name === undefined) return;
    // A delete that has the row's own version is a copy of the row. So dated, the same export would bring the row back.
    await this.#standing?.fetch(rows.flatMap((row) => (row[name] === null ? [] : [this.#keyOf(row)])));
    const isCopy = (row: Row): boolean =>
      this.#standing?.valuesOf(this.#keyOf(row))?.includes(row[name] ?? null) ?? false;
    const undated = rows.filter((row) => row[name] === null || this.#overrules || isCopy(row));
    await this.#current?.fetch(undated.map((row) => this.#keyOf(row)));
    for (const row of undated) row[name] = this.#stamp ?? this.#next(row);
    if (!this.fillsAll) this.#undated += undated.length;
  }

  notice(): string | undefined {
    if (!this.#table.history || this.#undated === 0) return undefined;
    const remedy =
      this.#field?.type === "TIMESTAMP"
        ? 'Say when the export was taken, or give the table "track" or "snapshot"'
        : "Give each row its version";
    const count = this.#undated === 1 ? "1 row has" : `${this.#undated.toLocaleString("en")} rows have`;
    return `${count} no ${this.#field?.name}, and so the oldest version: history keeps only the last such row of a key. ${remedy}.`;
  }

  #keyOf(row: Row): Value[] {
    return this.#table.fields.flatMap(({ name }) => (this.#table.uniqueKey.includes(name) ? [row[name] ?? null] : []));
  }

  /** A delete of a numbered row is its next version. */
  #next(row: Row): Value {
    const known = this.#current?.valuesOf(this.#keyOf(row)) ?? [];
    const wholes = known.flatMap((version) => (version === null ? [] : BigInt(String(version).split(".")[0] ?? 0)));
    return wholes.length === 0 ? null : String(wholes.reduce((a, b) => (a > b ? a : b)) + 1n);
  }
}
