/**
 * Rows on their way to and from Python, as JSON that loses nothing; pipelines/starform_pipelines/values.py is the other
 * end. A value that JSON lacks is an object whose one key is `TAG`, and which holds Python's name for its type and its text.
 */
import { ExactNumber, isPlainObject, PythonValue } from "../rows/values/json-value.ts";

const TAG = "\0";
const ENCODED_TAG = JSON.stringify(TAG);

const tagged = (type: string, content: unknown): object => ({ [TAG]: [type, content] });

/**
 * A whole JavaScript number arrives as an `int`, and a fraction or an `ExactNumber` as JSON's own number would. For any
 * other type, give a `PythonValue` of `float`, `Decimal`, `datetime`, `date`, `time` or `UUID`. A `Map` arrives as a dict.
 * It throws a RangeError if the row is nested too deeply.
 */
export const toPython = (row: object): string => JSON.stringify(plain(row));

function plain(value: unknown): unknown {
  if (Object.is(value, -0)) return tagged("number", "-0");
  if (typeof value === "number") return Number.isFinite(value) ? value : tagged("float", String(value));
  if (typeof value === "bigint") return tagged("number", String(value));
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(plain);
  if (value instanceof ExactNumber) return tagged("number", value.text);
  if (value instanceof PythonValue) return tagged(value.type, value.text);
  if (value instanceof Date) return tagged("datetime", value.toISOString());
  if (value instanceof Uint8Array) return tagged("bytes", Buffer.from(value).toString("base64"));
  if (value instanceof Map) return tagged("dict", plain([...value]));
  const members = Object.entries(value).map(([name, member]) => [name, plain(member)]);
  return Object.hasOwn(value, TAG) ? tagged("dict", members) : Object.fromEntries(members);
}

/** Reads what either end has written, as values that the converters take. */
export function fromPython(line: string): unknown {
  const value: unknown = JSON.parse(line);
  return line.includes(ENCODED_TAG) ? restored(value) : value;
}

function restored(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(restored);
  if (!isPlainObject(value)) return value;
  if (Object.hasOwn(value, TAG)) return untagged(...(value[TAG] as [string, never]));
  return Object.fromEntries(Object.entries(value).map(([name, member]) => [name, restored(member)]));
}

function untagged(type: string, content: string & unknown[]): unknown {
  switch (type) {
    case "number":
      return new ExactNumber(content);
    case "float":
      return Number(content);
    case "Decimal":
      return /\d$/.test(content) ? new ExactNumber(content) : Number(content);
    case "bytes":
      return Buffer.from(content, "base64");
    case "dict":
      return Object.fromEntries((restored(content) as unknown[][]).map(([key, member]) => [keyText(key), member]));
    default:
      return new PythonValue(type, content);
  }
}

const keyText = (key: unknown): string =>
  key instanceof ExactNumber || key instanceof PythonValue ? key.text : String(key);
