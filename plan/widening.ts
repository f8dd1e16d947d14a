import type { BigQueryField } from "../sql/bigquery/fields.ts";
import { typeParameters } from "../sql/bigquery/types.ts";

const INTEGER_DIGITS = 19;

/** Gives the type as schema.yaml spells it, but without a string's length, which is compared separately. */
export function typeName(field: BigQueryField): string {
  if (field.rangeElementType) return `RANGE<${field.rangeElementType.type}>`;
  if (field.precision === undefined) return field.type;
  return field.type + typeParameters({ ...field, scale: Number(field.scale ?? 0) === 0 ? undefined : field.scale });
}

/** Whether every value of `from` is the same value in `to`. An INTEGER in a FLOAT is not: it rounds above 2^53. */
export function widens(from: BigQueryField, to: BigQueryField): boolean {
  if (from.type === "DATE") return to.type === "DATETIME";
  if (from.type === "INTEGER" && to.type === "STRING") return Number(to.maxLength ?? Infinity) > INTEGER_DIGITS;
  const [a, b] = [digits(from), digits(to)];
  return a !== undefined && b !== undefined && to.type !== "INTEGER" && b.whole >= a.whole && b.fraction >= a.fraction;
}

function digits({ type, precision, scale = "0" }: BigQueryField): { whole: number; fraction: number } | undefined {
  if (type === "INTEGER") return { whole: INTEGER_DIGITS, fraction: 0 };
  if (type !== "NUMERIC" && type !== "BIGNUMERIC") return undefined;
  if (precision !== undefined) return { whole: Number(precision) - Number(scale), fraction: Number(scale) };
  return type === "NUMERIC" ? { whole: 29, fraction: 9 } : { whole: 39, fraction: 38 };
}
