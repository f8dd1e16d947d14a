/**
 * The record of what was deployed, which the guard keeps in Pulumi's state. It holds the tables as they were derived
 * then, so that it means the same whatever a later release would derive from its model.
 */
import { isDeepStrictEqual } from "node:util";
import { InputError } from "../model/errors.ts";
import { entriesOf } from "../model/tables.ts";
import type { Field, Model } from "../model/types.ts";
import type { DatastoreIndex } from "../sql/datastore-indexes.ts";
import type { Datasets } from "../sql/names.ts";
import { type Layout, layoutOf, type OptionalStores, type TableWithRole, purposeOf, storesOf } from "./layout.ts";
import { bigQueryTablesOfFormat1, datastoreIndexesOfFormat1, mysqlTablesOfFormat1 } from "./record-1.ts";

const VERSION = 2;

type SqlStoreName = "bigquery" | "mysql";
type Properties = Readonly<Record<string, unknown>>;

/** The properties in which one object differs from another. `null` stands for one that was removed. */
type Patch = Properties;

interface CommonToFormats {
  readonly model: Model;
  readonly datasets: Datasets;
  /** What the transforms did, by the name that each table was derived with. */
  readonly overrides: Readonly<Record<SqlStoreName, Readonly<Record<string, Patch>>>>;
}

interface Format1 extends CommonToFormats {
  readonly version: 1;
  readonly stores: Required<OptionalStores>;
}

/**
 * The tables are keyed by `purposeOf`, so that Pulumi's diff shows only those that changed. A store that is off has no
 * key.
 */
interface Format2 extends CommonToFormats {
  readonly version: 2;
  readonly bigquery: Readonly<Record<string, TableWithRole>>;
  readonly mysql?: Readonly<Record<string, TableWithRole>>;
  readonly datastore?: readonly DatastoreIndex[];
}

/**
 * To keep the state small, a column is stored only as its differences from `base`, which is made from the model's field
 * of the same name. A column with no differences is stored as its name. Each `base` is part of the format, so never
 * change one.
 */
const COLUMNS = {
  bigquery: {
    key: "fields",
    base: ({ type, mode = "NULLABLE", description }: Partial<Field>): Properties => ({ type, mode, description }),
  },
  mysql: {
    key: "columns",
    base: ({ description = "" }: Partial<Field>): Properties => ({ nullable: true, comment: description }),
  },
} as const;

type Recode = (column: Properties | string, baseOf: (name: unknown) => Properties) => Properties | string;

const pack: Recode = (column, baseOf) => {
  const { name, ...rest } = column as Properties;
  const patch = difference(baseOf(name), rest);
  return Object.keys(patch).length > 0 ? { name, ...patch } : String(name);
};

const unpack: Recode = (stored, baseOf) => {
  const { name, ...patch } = typeof stored === "string" ? { name: stored } : stored;
  return patched({ name, ...baseOf(name) }, patch);
};

function recodeColumns<T extends TableWithRole>(
  store: SqlStoreName,
  tables: readonly TableWithRole[],
  model: Model,
  recode: Recode,
): T[] {
  const { key, base } = COLUMNS[store];
  const entries = new Map(entriesOf(model).map(({ table, fields }) => [table, fields]));
  return tables.map((table) => {
    const fields = new Map<unknown, Field>(entries.get(table.of)?.map((field) => [field.name, field]));
    const columns = (table as unknown as Properties)[key] as (Properties | string)[];
    return { ...table, [key]: columns.map((column) => recode(column, (name) => base(fields.get(name) ?? {}))) } as T;
  });
}

export function writeRecord(layout: Layout): string {
  const { model, datasets, datastore } = layout;
  const stored = (store: SqlStoreName): { tables: Record<string, TableWithRole>; overrides: Record<string, Patch> } => {
    const derived = byPurpose(layout.derived[store]);
    const pairs = (layout[store] ?? []).map((table) => [derived.get(purposeOf(table)) ?? table, table] as const);
    const plain = pairs.map(([before]) => before);
    const patches = pairs.map(([before, after]) => [before.table, difference(before, after)] as const);
    return {
      tables: Object.fromEntries(byPurpose(recodeColumns(store, plain, model, pack))),
      overrides: Object.fromEntries(patches.filter(([, patch]) => Object.keys(patch).length > 0)),
    };
  };
  const [bigquery, mysql] = [stored("bigquery"), stored("mysql")];
  return JSON.stringify({
    version: VERSION,
    model,
    datasets,
    bigquery: bigquery.tables,
    mysql: layout.mysql && mysql.tables,
    datastore,
    overrides: { bigquery: bigquery.overrides, mysql: mysql.overrides },
  } satisfies Format2);
}

export function readRecord(text: string): Layout {
  const record = JSON.parse(text) as Format1 | Format2;
  checkFormat("The stack's record of its last deploy", record.version, VERSION);
  const { model, datasets, overrides } = record;
  const { datastore, ...derived } = record.version === 1 ? derivedInFormat1(record) : derivedInFormat2(record);
  const transformed = <T extends TableWithRole>(tables: readonly T[], patches: Readonly<Record<string, Patch>>): T[] =>
    tables.map((table) => (Object.hasOwn(patches, table.table) ? patched(table, patches[table.table] ?? {}) : table));
  return {
    model,
    datasets,
    derived,
    bigquery: transformed(derived.bigquery, overrides.bigquery),
    ...(derived.mysql && { mysql: transformed(derived.mysql, overrides.mysql) }),
    ...(datastore && { datastore }),
  };
}

/** Throws unless `version` is one of the formats from 1 to `newest`. */
export function checkFormat(what: string, version: number | undefined, newest: number): void {
  if (version !== undefined && version > newest) {
    throw new InputError(
      `${what} is in format ${version}, from a newer release of Starform. Upgrade the starform package.`,
    );
  }
  if (version === undefined || version < 1) {
    throw new InputError(
      `${what} is in ${version === undefined ? "no known format" : `format ${version}`}, older than any release of Starform wrote. ` +
        "If it was edited by hand, put back the copy from before the edit.",
    );
  }
}

type Derived = Pick<Layout, "bigquery" | "mysql" | "datastore">;

const derivedInFormat1 = ({ model, datasets, stores }: Format1): Derived => ({
  bigquery: stores.bigquery ? bigQueryTablesOfFormat1(model, datasets) : [],
  ...(stores.mysql && { mysql: mysqlTablesOfFormat1(model) }),
  ...(stores.datastore && { datastore: datastoreIndexesOfFormat1(model) }),
});

const derivedInFormat2 = ({ model, bigquery, mysql, datastore }: Format2): Derived => ({
  bigquery: recodeColumns("bigquery", Object.values(bigquery), model, unpack),
  ...(mysql && { mysql: recodeColumns("mysql", Object.values(mysql), model, unpack) }),
  datastore,
});

const byPurpose = (tables: readonly TableWithRole[] = []): Map<string, TableWithRole> =>
  new Map(tables.map((table) => [purposeOf(table), table]));

function difference(from: object, to: object): Patch {
  const [before, after] = [from, to] as [Properties, Properties];
  const changed = Object.keys({ ...before, ...after }).filter((key) => !sameJson(before[key], after[key]));
  return Object.fromEntries(changed.map((key) => [key, after[key] ?? null]));
}

function patched<T extends object>(base: T, patch: Patch): T {
  const merged = Object.entries({ ...base, ...patch });
  return Object.fromEntries(merged.filter(([, value]) => value !== null && value !== undefined)) as T;
}

const asJson = (value: unknown): unknown => JSON.parse(JSON.stringify(value ?? null));
const sameJson = (a: unknown, b: unknown): boolean => a === b || isDeepStrictEqual(asJson(a), asJson(b));

/**
 * Gives what a stack would deploy for `model`. Only the Pulumi program can run the stack's transforms, so this assumes
 * that they change each table as they did in the last deploy.
 */
export function nextLayout(deployed: Layout, model: Model): Layout {
  const next = layoutOf(model, deployed.datasets, storesOf(deployed));
  const carry = <T extends TableWithRole>(store: SqlStoreName, tables: readonly T[]): T[] => {
    const [derived, actual] = [byPurpose(deployed.derived[store]), byPurpose(deployed[store])];
    return tables.map((table) => merge(derived.get(purposeOf(table)), actual.get(purposeOf(table)), table) as T);
  };
  return {
    ...next,
    bigquery: carry("bigquery", next.bigquery),
    ...(next.mysql && { mysql: carry("mysql", next.mysql) }),
  };
}

/** A three-way merge: does to `next` what turned `base` into `changed`. Columns and indexes are matched by name. */
function merge(base: unknown, changed: unknown, next: unknown): unknown {
  if (isDeepStrictEqual(base, changed) || (base !== undefined && next === undefined)) return next;
  if (isNamedList(base) && isNamedList(changed) && isNamedList(next)) {
    const byName = (list: readonly { name: string }[]): Properties =>
      Object.fromEntries(list.map((item) => [item.name, item]));
    return Object.values(merge(byName(base), byName(changed), byName(next)) as Properties);
  }
  if (!isObject(base) || !isObject(changed) || !isObject(next)) return changed;
  const own = (object: Properties, key: string): unknown => (Object.hasOwn(object, key) ? object[key] : undefined);
  const keys = Object.keys({ ...next, ...changed });
  const merged = keys.map((key) => [key, merge(own(base, key), own(changed, key), own(next, key))]);
  return Object.fromEntries(merged.filter(([, value]) => value !== undefined));
}

const isObject = (value: unknown): value is Properties =>
  typeof value === "object" && value !== null && !Array.isArray(value);

const isNamedList = (value: unknown): value is { name: string }[] =>
  Array.isArray(value) && value.every((item) => isObject(item) && typeof item.name === "string");
