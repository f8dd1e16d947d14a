/** One converter for each type that holds no other. None is given a NULL. */
import { isUtf8 } from "node:buffer";
import { mysqlLength } from "../../model/mysql-types.ts";
import { quote } from "../../model/suggest.ts";
import type { Field, Value } from "../../model/types.ts";
import { ExactNumber, isPlainObject, parseJson, PythonValue, toJsonText } from "./json-value.ts";
import { decimalConverter, floatConverter, integerConverter, type RawNumber } from "./numbers.ts";
import { type Converter, type ConvertOptions, Refusal } from "./refusal.ts";
import { convertInterval, timeConverter, type TimeType } from "./times.ts";

const BOOLEANS = new Map([
  ...["true", "t", "yes", "y", "on", "1"].map((word) => [word, true] as const),
  ...["false", "f", "no", "n", "off", "0"].map((word) => [word, false] as const),
]);
const WELL_KNOWN_TEXT =
  /^(?:(?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)\s*(?:EMPTY|\([\w\s(),.+-]*\))$/i;

export function scalarConverter(field: Field, options: ConvertOptions): Converter {
  switch (field.type) {
    case "STRING":
      return stringConverter(field, options);
    case "BYTES":
      return bytesConverter(field, options);
    case "INTEGER":
      return fromNumber(field, integerConverter(options));
    case "FLOAT":
      return fromNumber(field, floatConverter(options));
    case "NUMERIC":
    case "BIGNUMERIC":
      return fromNumber(field, decimalConverter(field, options));
    case "BOOLEAN":
      return fromText(
        field,
        (text) => BOOLEANS.get(text.toLowerCase()) ?? new Refusal(`${quote(text)} is neither true nor false`),
      );
    case "JSON":
      return convertJson;
    case "GEOGRAPHY":
      return convertGeography;
    case "INTERVAL":
      return fromText(field, convertInterval);
    default:
      return momentConverter(field, options);
  }
}

export const wrongKind = (raw: unknown, wanted: string): Refusal =>
  new Refusal(`expected ${wanted}, but found ${describe(raw)}`);

function describe(raw: unknown): string {
  if (Array.isArray(raw)) return "a list";
  if (raw instanceof Date) return "a Date";
  if (raw instanceof PythonValue) return `a ${raw.type}`;
  if (raw instanceof Uint8Array) return "bytes";
  return isPlainObject(raw) ? "an object" : quote(textOf(raw) ?? typeof raw);
}

function textOf(raw: unknown): string | undefined {
  if (typeof raw === "string") return raw;
  if (raw instanceof ExactNumber || (raw instanceof PythonValue && raw.type === "UUID")) return raw.text;
  return typeof raw === "number" || typeof raw === "bigint" || typeof raw === "boolean" ? String(raw) : undefined;
}

function fromText({ type }: Field, convert: Converter<string>): Converter {
  return (raw) => {
    const text = textOf(raw);
    return text === undefined ? wrongKind(raw, type) : convert(text);
  };
}

function fromNumber({ type }: Field, convert: Converter<RawNumber>): Converter {
  return (raw) =>
    typeof raw === "string" || typeof raw === "number" || typeof raw === "bigint" || raw instanceof ExactNumber
      ? convert(raw)
      : wrongKind(raw, type);
}

function momentConverter(field: Field, options: ConvertOptions): Converter {
  const convert = fromText(field, timeConverter(field.type as TimeType, options));
  const toUtc = timeConverter("TIMESTAMP", {});
  // Any other type than TIMESTAMP gets the clock of UTC.
  const fromInstant = (utc: string): Value | Refusal => convert(field.type === "TIMESTAMP" ? utc : utc.slice(0, -1));
  return (raw) => {
    if (raw instanceof PythonValue && raw.isMoment) {
      if (raw.type !== "datetime" || !/T.*[Z+-]/.test(raw.text)) return convert(raw.text);
      const utc = toUtc(raw.text);
      return utc instanceof Refusal ? utc : fromInstant(String(utc));
    }
    if (!(raw instanceof Date)) return convert(raw);
    if (Number.isNaN(raw.getTime())) return new Refusal("the Date is invalid");
    return fromInstant(raw.toISOString());
  };
}

function lengthLimit(field: Field, { mysql }: ConvertOptions): { most: number; refuse: (length: string) => Refusal } {
  const most = Math.min(field.maxLength ?? Infinity, mysql ? mysqlLength(field) : Infinity);
  const limit =
    most === field.maxLength
      ? `the column holds ${most}`
      : `MySQL holds ${most}. Raise the column's length in the schema`;
  return { most, refuse: (length) => new Refusal(`the value is too long: it has ${length}, and ${limit}`) };
}

function stringConverter(field: Field, options: ConvertOptions): Converter {
  const { most, refuse } = lengthLimit(field, options);
  return (raw) => {
    if (raw instanceof Uint8Array && !isUtf8(raw)) return new Refusal("the bytes are not UTF-8");
    const text = raw instanceof Uint8Array ? Buffer.from(raw).toString() : textOf(raw);
    if (text === undefined) return wrongKind(raw, "STRING");
    if (!text.isWellFormed()) return new Refusal("the text holds half of a UTF-16 surrogate pair");
    if (text.length <= most) return text;
    const characters = text.replace(/[\udc00-\udfff]/g, "").length;
    return characters <= most ? text : refuse(`${characters} characters`);
  };
}

function bytesConverter(field: Field, options: ConvertOptions): Converter {
  const { most, refuse } = lengthLimit(field, options);
  return (raw) => {
    if (typeof raw !== "string" && !(raw instanceof Uint8Array)) return wrongKind(raw, "BYTES, as base64");
    const bytes = typeof raw === "string" ? Buffer.from(raw, "base64") : Buffer.from(raw);
    // Node skips what is not base64, so only the way back shows that nothing was lost.
    if (
      typeof raw === "string" &&
      bytes.toString("base64url") !== raw.replace(/==?$/, "").replaceAll("+", "-").replaceAll("/", "_")
    ) {
      return new Refusal(`${quote(raw)} is not base64`);
    }
    return bytes.length <= most ? bytes.toString("base64") : refuse(`${bytes.length} bytes`);
  };
}

function convertJson(raw: unknown): string | Refusal {
  const document = typeof raw === "string" ? parseJson(raw) : raw;
  return document instanceof Refusal ? document : toJsonText(document);
}

/** Only the outer form is checked. Whether a shape is valid is for BigQuery to say. */
function convertGeography(raw: unknown): string | Refusal {
  if (typeof raw === "string" && WELL_KNOWN_TEXT.test(raw)) return raw;
  const shape = typeof raw === "string" ? parseJson(raw) : raw;
  const isGeoJson = isPlainObject(shape) && typeof shape.type === "string" && (shape.coordinates ?? shape.geometries);
  return isGeoJson ? toJsonText(shape) : wrongKind(raw, "GEOGRAPHY, as well-known text or GeoJSON");
}
