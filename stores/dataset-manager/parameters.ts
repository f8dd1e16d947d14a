import { InputError } from "../../model/errors.ts";
import type { Api } from "../bigquery/rest.ts";

type Scalar = string | number | bigint | boolean | Date | Uint8Array;

/** A value for `@name`. Give the `type` where it cannot be told: for NULL, an empty list, a DATE or a NUMERIC. */
export type ParameterValue =
  Scalar | readonly Scalar[] | { readonly type: string; readonly value: Scalar | null | readonly Scalar[] };

export function queryParameters(params: Readonly<Record<string, ParameterValue>>): Api.IQueryParameter[] {
  return Object.entries(params).map(([name, parameter]) => {
    const { type: given, value } = hasType(parameter) ? parameter : { type: undefined, value: parameter };
    const items = (Array.isArray(value) ? value : [value]) as readonly (Scalar | null)[];
    const type = given?.toUpperCase() ?? commonType(name, items);
    const values = items.map((item) => (item === null ? {} : { value: textOf(name, item, type) }));
    return Array.isArray(value)
      ? { name, parameterType: { type: "ARRAY", arrayType: { type } }, parameterValue: { arrayValues: values } }
      : { name, parameterType: { type }, parameterValue: values[0] };
  });
}

function hasType(parameter: ParameterValue): parameter is Extract<ParameterValue, { type: string }> {
  return typeof parameter === "object" && parameter !== null && "type" in parameter && "value" in parameter;
}

function typeOf(value: unknown): string | undefined {
  if (typeof value === "string") return "STRING";
  if (typeof value === "boolean") return "BOOL";
  if (typeof value === "bigint" || Number.isInteger(value)) return "INT64";
  if (typeof value === "number") return "FLOAT64";
  if (value instanceof Date) return "TIMESTAMP";
  return value instanceof Uint8Array ? "BYTES" : undefined;
}

function commonType(name: string, items: readonly unknown[]): string {
  const types = new Set(items.map(typeOf));
  if (types.has("FLOAT64")) types.delete("INT64");
  const [type] = types;
  if (type !== undefined && types.size === 1) return type;
  throw new InputError(
    `The type of the parameter @${name} cannot be told from its value. Pass it as {type: "STRING", value}.`,
  );
}

function textOf(name: string, value: Scalar, type: string): string {
  const refuse = (reason: string): never => {
    throw new InputError(`The parameter @${name} ${reason}.`);
  };
  if (typeOf(value) === undefined) refuse("is not a string, number, bigint, boolean, Date or Uint8Array");
  if (value instanceof Uint8Array) return Buffer.from(value).toString("base64");
  if (value instanceof Date) {
    const text = (value.toJSON() as string | null) ?? refuse("is an invalid Date");
    return type === "DATE" ? text.slice(0, 10) : type === "DATETIME" ? text.slice(0, -1) : text;
  }
  if (typeof value === "number" && type === "INT64" && Math.abs(value) > Number.MAX_SAFE_INTEGER) {
    refuse('is too large for a number to hold exactly. Pass a bigint, or {type: "FLOAT64", value}');
  }
  return String(value);
}
