import type { FieldType, Row, Value } from "../../model/types.ts";
import { isStructured } from "../column-source.ts";
import type { BigQueryField } from "./fields.ts";
import { identifier, stringLiteral } from "./quote.ts";

const SQL_NAMES: Readonly<Record<string, string>> = { INTEGER: "INT64", FLOAT: "FLOAT64", BOOLEAN: "BOOL" };

/** Gives the type as a CAST takes it, which is without a length or a precision. */
export function castType(field: BigQueryField): string {
  return typeOf(field, (member) => `${identifier(member.name)} ${castType(member)}`, "");
}

export function columnDefinition(field: BigQueryField): string {
  const type = typeOf(field, columnDefinition, typeParameters(field));
  return `${identifier(field.name)} ${type}${field.mode === "REQUIRED" ? " NOT NULL" : ""}`;
}

/** Gives the type's length or precision, such as `(10, 2)`, or "" if it has none. */
export function typeParameters({ maxLength, precision, scale }: BigQueryField): string {
  const parameters = [maxLength ?? precision, scale].filter((parameter) => parameter !== undefined);
  return parameters.length > 0 ? `(${parameters.join(", ")})` : "";
}

function typeOf(field: BigQueryField, member: (field: BigQueryField) => string, parameters: string): string {
  let type = `${SQL_NAMES[field.type] ?? field.type}${parameters}`;
  if (field.fields) type = `STRUCT<${field.fields.map(member).join(", ")}>`;
  if (field.rangeElementType) type = `RANGE<${field.rangeElementType.type}>`;
  return field.mode === "REPEATED" ? `ARRAY<${type}>` : type;
}

/** Gives a constant of the field's type, from its text as `Field.backfill` holds it. */
export function constant(field: BigQueryField, text: string): string {
  return valueConstant(field, isStructured(field) ? (JSON.parse(text) as Value) : text);
}

export function valueConstant(field: BigQueryField, value: Value = null): string {
  const type = castType(field);
  if (field.mode === "REPEATED") {
    return `${type}[${((value ?? []) as Value[]).map((item) => valueConstant({ ...field, mode: "NULLABLE" }, item)).join(", ")}]`;
  }
  if (value === null) return `CAST(NULL AS ${type})`;
  const row = value as Row;
  if (field.fields) {
    return `STRUCT(${field.fields.map((member) => `${valueConstant(member, row[member.name])} AS ${identifier(member.name)}`).join(", ")})`;
  }
  if (field.rangeElementType) {
    const bound = { name: field.name, type: field.rangeElementType.type as FieldType, mode: "NULLABLE" } as const;
    return `RANGE(${valueConstant(bound, row.start)}, ${valueConstant(bound, row.end)})`;
  }
  const literal = stringLiteral(String(value));
  if (field.type === "STRING") return literal;
  if (field.type === "BYTES") return `FROM_BASE64(${literal})`;
  if (field.type === "JSON") return `PARSE_JSON(${literal})`;
  if (field.type === "GEOGRAPHY") return `ST_GEOGFROM(${literal})`;
  return `CAST(${literal} AS ${type})`;
}
