/** Gives each reference of a row its key. */
import { type CalendarFill, isMemberFill, type KeyFill, type MemberFill } from "../../model/key-fills.ts";
import { hashKey, UNKNOWN_KEY } from "../../model/keys.ts";
import { quote } from "../../model/suggest.ts";
import { isStaged } from "../../model/traits.ts";
import type { Field, Model, Row, StagedTable, Table, Value } from "../../model/types.ts";
import { calendarKey, dayOutside } from "../../rows/keys/calendar.ts";
import { fieldConverter, MISSING, Refusal } from "../../rows/values/index.ts";
import type { SqlStores } from "../sql-stores.ts";
import { Finder, type Id } from "./lookup.ts";

/** A row that a dimension must be given before the load that refers to it. */
export interface InferredMember {
  readonly dimension: StagedTable;
  readonly row: Row;
}

export interface KeyFiller {
  readonly field: Field;
  /** The key, or why there is none. A delete gets `undefined` for a key that no row can hold. */
  key(row: Row, isDelete: boolean, placeholders: InferredMember[]): Value | Refusal | undefined;
  readonly finder?: Finder;
  /** What `finder` must have fetched for this row. */
  idOf?(row: Row): Id | undefined;
  /** Hears of each row of the load, if the reference is to the table itself. */
  learn?(row: Row): void;
  notice?(): string | undefined;
}

export interface FillerContext {
  readonly stores: SqlStores;
  readonly model: Model;
  readonly table: Table;
  /** With the modes that a finished row must meet. */
  readonly columns: readonly Field[];
}

export function stepOf(fill: KeyFill, context: FillerContext): KeyFiller {
  const step = isMemberFill(fill) ? memberStep(fill, context) : calendarStep(fill, context);
  const isRequired = context.columns.some(({ name, mode }) => name === fill.field.name && mode === "REQUIRED");
  const names = fill.sources.filter((source) => source !== fill.field).map(({ name, from }) => from ?? name);
  const required = new Refusal(MISSING.reason + (names.length > 0 ? `. Give it, or ${names.join(" and ")}` : ""));
  const convert = fieldConverter({ ...fill.field, mode: "NULLABLE" }, {});
  const unknown = fill.missing === "unknown" || fill.missing === "infer" ? UNKNOWN_KEY : null;
  // A deploy adds the row -1. A table that was made some other way gets it from the first load that needs it.
  const unknownRow =
    unknown !== null && isMemberFill(fill) && isStaged(fill.dimension)
      ? { dimension: fill.dimension, row: { [fill.key.name]: UNKNOWN_KEY } }
      : undefined;
  return {
    ...step,
    key(row, isDelete, placeholders) {
      const found = step.key(row, isDelete, placeholders);
      if (found === undefined || found instanceof Refusal) return found;
      const key = found ?? unknown;
      if (unknownRow && key === UNKNOWN_KEY && !isDelete) placeholders.push(unknownRow);
      return key === null ? (isRequired ? required : null) : key === row[fill.field.name] ? key : convert(key);
    },
  };
}

function calendarStep(fill: CalendarFill, { model }: FillerContext): KeyFiller {
  const { field, days, missing } = fill;
  const source = fill.sources[0]?.name;
  const keyOf = calendarKey(fill, model.timeZone);
  const range = days && `${days.table}, which runs from ${days.from} to ${days.to}`;
  const remedy = `Widen its generator with "from" or "to", and deploy`;
  let outside: { rows: number; first: string; last: string } | undefined;
  return {
    field,
    key(row, isDelete) {
      const moment = source === undefined ? null : (row[source] as string | null);
      const key = row[field.name] ?? (moment === null ? null : keyOf(moment));
      if (key === null || key instanceof Refusal || isDelete) return key;
      const day = key === UNKNOWN_KEY && missing === "unknown" ? undefined : dayOutside(fill, String(key));
      if (day === undefined) return key;
      if (missing === "reject") return new Refusal(`${day} is outside ${range}. ${remedy}`);
      if (fill.foreignKey) return key;
      const { rows = 0, first = day, last = day } = outside ?? {};
      outside = { rows: rows + 1, first: day < first ? day : first, last: day > last ? day : last };
      return key;
    },
    notice() {
      if (!outside) return undefined;
      const { rows, first, last } = outside;
      const which = first === last ? `is ${first}` : `lies between ${first} and ${last}`;
      const count = rows === 1 ? "1 row" : `${rows.toLocaleString("en")} rows`;
      return `In ${count}, ${field.name} ${which}, outside ${range}. Its columns are NULL there. ${remedy}.`;
    },
  };
}

function memberStep(fill: MemberFill, { stores, table }: FillerContext): KeyFiller {
  const { field, dimension, key, by, ids, sources, missing } = fill;
  // A hash is looked up as the key that it is, which is one narrow column, and MySQL's index.
  const lookup = { table: dimension, found: key, by: by === "lookup" ? ids : [key], inTable: fill.isDeclared };
  const finder = new Finder(stores, lookup);
  // An id that is also a column of the table may have another type there.
  const parts = sources.map(({ name }, index) => ({
    name,
    convert: fieldConverter({ ...(ids[index] as Field), mode: "NULLABLE" }, {}),
  }));
  const names = sources.map(({ name, from }) => from ?? name).join(" and ");
  const inKey = table.uniqueKey.includes(field.name);
  const hashOf = remembering((id) => hashKey(id as string[]));
  const sought = (id: Id): Id => (by === "hash" ? [hashOf(id)] : id);

  function givenId(row: Row): Id | Refusal | undefined {
    if (by !== "key" && (row[field.name] ?? null) !== null) return undefined;
    const id = parts.map(({ name, convert }) => convert(row[name]));
    // An id with a part missing names no row. The other parts may be there for another dimension.
    if (id.includes(null) || (by === "key" && id[0] === UNKNOWN_KEY && missing !== "reject")) return undefined;
    return id.find((part) => part instanceof Refusal) ?? (id as Id);
  }

  function keyOf(row: Row, isDelete: boolean, placeholders: InferredMember[]): Value | Refusal | undefined {
    const id = givenId(row);
    if (id === undefined || id instanceof Refusal) return id ?? row[field.name] ?? null;
    const wanted = sought(id);
    if (isDelete && by !== "lookup") return wanted[0];
    const [found, ...others] = finder.valuesOf(wanted) ?? [];
    if (found !== undefined && others.length === 0) return found;
    const named = `${names} ${quote(id.join(","))}`;
    if (found !== undefined) {
      return new Refusal(`${dimension.table} has ${others.length + 1} rows with ${named}. Give ${field.name} itself`);
    }
    if (isDelete) return undefined;
    if (missing === "infer" && isStaged(dimension)) {
      const idColumns = Object.fromEntries(ids.map(({ name }, index) => [name, id[index] ?? null]));
      placeholders.push({ dimension, row: { ...idColumns, [key.name]: wanted[0] ?? null } });
      return wanted[0];
    }
    if (missing === "unknown" && !inKey) return UNKNOWN_KEY;
    const why = missing === "unknown" ? `, and -1 would make one row of all that differ only in ${field.name}` : "";
    const remedy = dimension === table ? "Add that row" : `Load and merge ${dimension.table} first`;
    return new Refusal(`${dimension.table} has no row with ${named}${why}. ${remedy}`);
  }

  return {
    field,
    key: keyOf,
    finder,
    idOf(row) {
      const id = givenId(row);
      return id === undefined || id instanceof Refusal ? undefined : sought(id);
    },
    ...(dimension === table && {
      learn(row) {
        const id = ids.map(({ name }) => row[name] ?? null);
        if (!id.includes(null)) finder.add(sought(id), by === "hash" ? hashOf(id) : (row[key.name] ?? null));
      },
    }),
  };
}

/** Facts name the same few ids again and again, and each is asked for more than once. */
function remembering(make: (id: Id) => string): (id: Id) => string {
  const made = new Map<string, string>();
  return (id) => {
    const text = id.length === 1 ? String(id[0]) : JSON.stringify(id);
    let value = made.get(text);
    if (value === undefined) {
      if (made.size >= 50_000) made.clear();
      made.set(text, (value = make(id)));
    }
    return value;
  };
}
