/** What the readers of Parquet and Avro share: both formats declare their columns and types. */
import { InputError, messageOf, StarformError } from "../../model/errors.ts";
import type { Field } from "../../model/types.ts";
import type { RawRecord } from "../records.ts";

export interface TypedFile {
  /** As the file declares them, each with the nearest type of BigQuery. */
  readonly columns: readonly Field[];
  /** `names` has a key for each column, or nothing for one to skip. A map is a `Map`; `line` counts rows from 1. */
  records(names: readonly (string | undefined)[]): AsyncIterable<RawRecord[]>;
}

/** The types whose values would otherwise pass for an integer, a number of JSON, or text. */
export type TaggedType = "float" | "decimal" | "date" | "time" | "datetime" | "uuid";

/** Wraps a value for a caller that must know the type that the file declared for it, such as a pipeline's transform. */
export type TypeTagger = (type: TaggedType, value: unknown) => unknown;

export type DeclaredType = Omit<Field, "name">;

/** Gives a column's values, one for each call. */
export interface ValueReader {
  readonly declared: DeclaredType;
  readonly read: () => unknown;
}

export function taggedReader(reader: ValueReader, type: TaggedType | undefined, tag?: TypeTagger): ValueReader {
  if (!tag || !type) return reader;
  return {
    declared: reader.declared,
    read() {
      const value = reader.read();
      return value === null ? null : tag(type, value);
    },
  };
}

/** Few enough rows that they are garbage before the collector moves them. */
export const BATCH_SIZE = 250;

export function decimalType(precision: number, scale: number): Omit<DeclaredType, "mode"> {
  return { type: scale <= 9 && precision - scale <= 29 ? "NUMERIC" : "BIGNUMERIC", precision, scale };
}

/** BigQuery has no list of lists. */
export function listType(item: DeclaredType): DeclaredType {
  return item.mode === "REPEATED" ? { type: "JSON", mode: "NULLABLE" } : { ...item, mode: "REPEATED" };
}

export function mapType(key: DeclaredType, value: DeclaredType): DeclaredType {
  const fields = [
    { ...key, name: "key" },
    { ...value, name: "value" },
  ];
  return { type: "RECORD", mode: "REPEATED", fields };
}

export const nullableType = (type: DeclaredType): DeclaredType =>
  type.mode === "REQUIRED" ? { ...type, mode: "NULLABLE" } : type;

/** Reads each member in turn. One with no name is read and dropped. */
export function objectReader(members: readonly { name: string | undefined; read: () => unknown }[]): () => object {
  const blank = Object.fromEntries(members.flatMap(({ name }) => (name === undefined ? [] : [[name, null]])));
  return () => {
    const object: Record<string, unknown> = { ...blank };
    for (const { name, read } of members) {
      const value = read();
      if (name !== undefined) object[name] = value;
    }
    return object;
  };
}

/** Damaged bytes make a decoder fail in any way at all, so every unexpected error is laid to the file. */
export function damaged(format: string, error: unknown): StarformError {
  if (error instanceof StarformError) return error;
  const cause = error instanceof RangeError || error instanceof TypeError ? "" : ` (${messageOf(error)})`;
  return new InputError(`The ${format} is damaged, or was cut short${cause}. Export or copy it again.`);
}
