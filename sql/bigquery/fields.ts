import type { Field, FieldMode, FieldType } from "../../model/types.ts";

/** A column as BigQuery's API spells it. */
export interface BigQueryField {
  readonly name: string;
  readonly type: FieldType;
  readonly mode: FieldMode;
  readonly description?: string;
  readonly fields?: readonly BigQueryField[];
  // The API returns these three as text, and the provider's comparison is strict about type.
  readonly maxLength?: string;
  readonly precision?: string;
  readonly scale?: string;
  readonly rangeElementType?: { readonly type: string };
  readonly defaultValueExpression?: string;
  readonly collation?: string;
  readonly roundingMode?: string;
  readonly policyTags?: { readonly names: readonly string[] };
  // schema.yaml cannot set these two, but a live column may have them. Like a policy tag, they limit who can read it.
  readonly dataPolicies?: readonly object[];
  readonly dataGovernanceTagsInfo?: object;
}

export function bigQueryField(field: Field): BigQueryField {
  return {
    name: field.name,
    type: field.type,
    mode: field.mode,
    ...(field.description && { description: field.description }),
    ...(field.fields && { fields: field.fields.map(bigQueryField) }),
    ...(field.maxLength !== undefined && { maxLength: String(field.maxLength) }),
    ...(field.precision !== undefined && { precision: String(field.precision) }),
    ...(field.scale !== undefined && { scale: String(field.scale) }),
    ...(field.rangeElementType && { rangeElementType: { type: field.rangeElementType } }),
    ...(field.defaultValueExpression && { defaultValueExpression: field.defaultValueExpression }),
    ...(field.collation && { collation: field.collation }),
    ...(field.roundingMode && { roundingMode: field.roundingMode }),
    ...(field.policyTags?.length && { policyTags: { names: field.policyTags } }),
  };
}

/**
 * Gives each STRING an explicit collation. Otherwise it takes its dataset's default, under which `a` and `A` could be
 * one key.
 */
export function withoutInheritance(fields: readonly BigQueryField[]): BigQueryField[] {
  return fields.map((field) => {
    if (field.fields) return { ...field, fields: withoutInheritance(field.fields) };
    return field.type === "STRING" ? { ...field, collation: field.collation ?? "" } : field;
  });
}

const TYPE_ALIASES: Readonly<Record<string, FieldType>> = {
  INT64: "INTEGER",
  FLOAT64: "FLOAT",
  BOOL: "BOOLEAN",
  STRUCT: "RECORD",
  DECIMAL: "NUMERIC",
  BIGDECIMAL: "BIGNUMERIC",
};

/** Gives the usual spelling of both. BigQuery accepts aliases of types, any letter case, and no mode for NULLABLE. */
export function typeAndMode({
  type = "",
  mode = "",
}: {
  type?: string;
  mode?: string;
}): Pick<BigQueryField, "type" | "mode"> {
  return {
    type: TYPE_ALIASES[type.toUpperCase()] ?? (type.toUpperCase() as FieldType),
    mode: (mode.toUpperCase() || "NULLABLE") as FieldMode,
  };
}

/** Spells a column that a user wrote, as in a Pulumi transform, the way that BigQuery will give it back. */
export function respelled(field: BigQueryField): BigQueryField {
  const sizes = (["maxLength", "precision", "scale"] as const).filter((key) => field[key] !== undefined);
  return {
    ...field,
    ...typeAndMode(field),
    ...Object.fromEntries(sizes.map((key) => [key, String(field[key])])),
    ...(field.fields && { fields: field.fields.map(respelled) }),
  };
}
