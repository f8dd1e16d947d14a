import type { Field, Row, Value } from "../../model/types.ts";
import { canonicalClock, canonicalDecimal, timestampFromMicros } from "../canonical.ts";
import type { Api } from "./rest.ts";

/** Decodes a result row that was asked for with `formatOptions.useInt64Timestamp`. */
export function decodeRow(fields: readonly Api.ITableFieldSchema[], { f: cells = [] }: Api.ITableRow): Row {
  return Object.fromEntries(fields.map((field, index) => [field.name, decodeCell(field, cells[index]?.v)]));
}

function decodeCell(field: Api.ITableFieldSchema, cell: unknown): Value {
  if (field.mode !== "REPEATED") return decodeValue(field, cell);
  return ((cell ?? []) as Api.ITableCell[]).map(({ v }) => decodeValue(field, v));
}

function decodeValue(field: Api.ITableFieldSchema, value: unknown): Value {
  if (value === null || value === undefined) return null;
  if (field.fields) return decodeRow(field.fields, value as Api.ITableRow);
  const text = String(value);
  switch (field.type) {
    case "BOOLEAN":
    case "BOOL":
      return text === "true";
    case "FLOAT":
    case "FLOAT64": {
      const number = Number(text.replace(/^([+-]?)inf$/i, "$1Infinity"));
      return Number.isFinite(number) ? number : String(number);
    }
    case "NUMERIC":
    case "BIGNUMERIC":
      return canonicalDecimal(text);
    case "TIMESTAMP":
      return timestampFromMicros(BigInt(text));
    case "DATETIME":
    case "TIME":
      return canonicalClock(text);
    case "RANGE": {
      const [start = null, end = null] = text
        .slice(1, -1)
        .split(", ")
        .map((bound) => (/^(UNBOUNDED|NULL)$/.test(bound) ? null : decodeValue(field.rangeElementType ?? {}, bound)));
      return { start, end };
    }
    default:
      return text;
  }
}

/**
 * Gives one line of a newline-delimited JSON load, without its line break. NULLs and empty lists are left out, which is
 * shorter and cannot be taken for JSON's own null. They are written only where the column would otherwise get its
 * default.
 */
export function encodeRow(fields: readonly Field[], row: Row): string {
  let members = "";
  for (const field of fields) {
    const value = row[field.name];
    if (value === undefined) continue;
    const items = field.mode === "REPEATED" ? ((value ?? []) as readonly Value[]) : undefined;
    if ((value === null || items?.length === 0) && !field.defaultValueExpression) continue;
    const text = items ? `[${items.map((item) => encodeValue(field, item)).join(",")}]` : encodeValue(field, value);
    members += `${members && ","}"${field.name}":${text}`;
  }
  return `{${members}}`;
}

const NEVER_ESCAPED = new Set(["INTEGER", "NUMERIC", "BIGNUMERIC", "TIMESTAMP", "DATE", "TIME", "DATETIME", "BYTES"]);

function encodeValue(field: Field, value: Value): string {
  if (value === null) return "null";
  if (NEVER_ESCAPED.has(field.type)) return `"${value as string}"`;
  if (field.fields) return encodeRow(field.fields, value as Row);
  // A JSON document is inserted as it is. If it were quoted it would load as a JSON string, and if it were parsed it
  // would lose digits.
  if (field.type === "JSON") return (value as string).replace(/[\r\n]/g, " ");
  return JSON.stringify(value);
}
