/** JSON with every digit kept. */
import { parse } from "lossless-json";
import { messageOf } from "../../model/errors.ts";
import { Refusal } from "./refusal.ts";

/** A JSON number, as it was written. */
export class ExactNumber {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

/**
 * A value of a type that JavaScript lacks, such as Python's `datetime`, which has more digits than a Date. `type` is
 * Python's name for it. A date or a time has ISO 8601 text, with its offset if it has one.
 */
export class PythonValue {
  readonly type: string;
  readonly text: string;

  constructor(type: string, text: string) {
    this.type = type;
    this.text = text;
  }

  get isMoment(): boolean {
    return this.type === "datetime" || this.type === "date" || this.type === "time";
  }
}

/** MySQL's limit. BigQuery's is 500. */
const MAX_DEPTH = 100;

/** Numbers become ExactNumbers. */
export function parseJson(text: string): unknown {
  // The parser would take this key for the object's prototype, and so lose it.
  if (/"__proto__"\s*:/.test(text)) return new Refusal('the key "__proto__" is not supported');
  try {
    return parse(text, null, (number) => new ExactNumber(number));
  } catch (error) {
    return new Refusal(
      error instanceof RangeError ? "the JSON is nested too deeply" : `not valid JSON: ${messageOf(error)}`,
    );
  }
}

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== "object" || value === null) return false;
  return !(
    Array.isArray(value) ||
    value instanceof ExactNumber ||
    value instanceof PythonValue ||
    value instanceof Date ||
    value instanceof Uint8Array
  );
}

/** Throws a RangeError if the value is nested too deeply. `check` sees each scalar and key, and may throw. */
export function stringifyJson(value: unknown, check?: (scalar: unknown) => void, depth = 0): string {
  if (depth > MAX_DEPTH) throw new RangeError(`the JSON is nested more than ${MAX_DEPTH} deep`);
  const inner = (item: unknown): string => stringifyJson(item, check, depth + 1);
  if (Array.isArray(value)) return `[${Array.from(value, inner).join(",")}]`;
  if (isPlainObject(value)) {
    const members = Object.entries(value).filter(([, member]) => member !== undefined);
    return `{${members.map(([key, member]) => `${inner(key)}:${inner(member)}`).join(",")}}`;
  }
  check?.(value);
  if (value instanceof ExactNumber) return value.text;
  if (value instanceof PythonValue) return JSON.stringify(value.text.replace(/\+00:00$/, "Z"));
  if (typeof value === "bigint") return String(value);
  // JSON has no NaN or infinity, and the built-in function would write null for them.
  if (typeof value === "number" && !Number.isFinite(value)) return `"${value}"`;
  return JSON.stringify(value instanceof Uint8Array ? Buffer.from(value).toString("base64") : value) ?? "null";
}

/** The document's text, if both stores would keep it as it is. */
export function toJsonText(value: unknown): string | Refusal {
  try {
    return stringifyJson(value, checkStorable);
  } catch (error) {
    if (error instanceof RangeError) return new Refusal(error.message);
    throw error;
  }
}

/** Both stores keep a JSON number as a 64-bit integer or a double, and round the rest without a word. */
function checkStorable(scalar: unknown): void {
  if (typeof scalar === "string" && !scalar.isWellFormed())
    throw new RangeError("the JSON holds half of a UTF-16 surrogate pair");
  if (scalar instanceof PythonValue && !scalar.isMoment) throw new RangeError(`JSON cannot hold a ${scalar.type}`);
  if (!(scalar instanceof ExactNumber || typeof scalar === "bigint" || typeof scalar === "number")) return;
  const text = scalar instanceof ExactNumber ? scalar.text : String(scalar);
  if (/^-?\d{1,20}$/.test(text) && BigInt(text) >= -(2n ** 63n) && BigInt(text) < 2n ** 64n) return;
  const digits = /^0*(.*?)0{0,400}$/.exec(text.slice(0, 400).replace(/e.*|[-.]/gi, ""))?.[1] ?? "";
  const number = Number(text);
  if (digits.length <= 17 && Number.isFinite(number) && (number !== 0 || digits === "")) return;
  throw new RangeError(`the number ${text.slice(0, 60)} would be rounded inside JSON. Write it as a string`);
}
