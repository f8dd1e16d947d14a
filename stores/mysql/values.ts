import type { TypeCastField } from "mysql2";
import type { Field, Row, Value } from "../../model/types.ts";
import { canonicalClock, canonicalDecimal } from "../canonical.ts";

export type MySqlValue = null | boolean | number | string | Buffer;

/** Reads a cell of a result. Integers, decimals, times and JSON are kept as text, so that no digit is lost. */
export function castResult(column: TypeCastField, next: () => unknown): Value {
  if (/STRING|BLOB|VARCHAR|BIT/.test(column.type)) {
    const value = next() as string | Buffer | null;
    return Buffer.isBuffer(value) ? value.toString("base64") : value;
  }
  const text = column.string("utf8");
  if (text === null) return null;
  if (column.type === "TINY" && column.length === 1) return text !== "0";
  if (column.type === "DOUBLE" || column.type === "FLOAT") return Number(text);
  if (column.type.endsWith("DECIMAL")) return canonicalDecimal(text);
  return column.type.includes("TIME") ? canonicalClock(text) : text;
}

const isStoredAsJson = (field: Field): boolean =>
  field.mode === "REPEATED" || field.type === "RECORD" || field.type === "RANGE";

export function encodeValue(field: Field, value: Value | undefined): MySqlValue {
  if (value === null || value === undefined) return null;
  if (isStoredAsJson(field)) return JSON.stringify(value);
  if (field.type === "BYTES") return Buffer.from(value as string, "base64");
  if (field.type === "TIMESTAMP") return (value as string).slice(0, -1);
  return value as MySqlValue;
}

/**
 * Completes a row that was read from its table with what only the model knows: which times are UTC, and which JSON is
 * nested data.
 */
export function decodeRow(fields: readonly Field[], row: Row): Row {
  return Object.fromEntries(
    fields.map((field) => {
      const value = row[field.name] ?? null;
      if (value === null) return [field.name, field.mode === "REPEATED" ? [] : null];
      if (isStoredAsJson(field)) return [field.name, JSON.parse(value as string) as Value];
      return [field.name, field.type === "TIMESTAMP" ? `${value as string}Z` : value];
    }),
  );
}
