/** A SQL source's conversion of one column, on Google's reference implementation instead of the emulator. */
import assert from "node:assert/strict";
import type { Field, FieldType, Value } from "../../../model/types.ts";
import { convertValue, Refusal } from "../../../rows/values/index.ts";
import { firstFault } from "../../../sql/bigquery/source/text.ts";
import { readersOf } from "../../../sql/bigquery/source/values.ts";
import { evaluate } from "../analyzer/evaluator.ts";

export type Outcome = { readonly value: Value | undefined } | { readonly refused: string };

export interface Column {
  /** Its type holds no other, and is neither BYTES nor JSON. */
  readonly field: Field;
  readonly mysql: boolean;
  /** The type of the expressions in `given`. */
  readonly from: FieldType;
  readonly given: readonly string[];
}

function queryOf({ field, mysql, from, given }: Column): string {
  const reader = readersOf(field, "given", { mysql, timeZone: undefined }).get(from);
  assert.ok(reader, `${field.type} takes no ${from}`);
  return `SELECT CAST(${reader.value} AS STRING), ${firstFault(reader.faults)}
FROM UNNEST([${given.join(", ")}]) AS given WITH OFFSET AS place ORDER BY place`;
}

function outcomeOf(field: Field, [text = null, refused = null]: readonly (string | null)[]): Outcome {
  if (refused !== null) return { refused };
  // BigQuery's text of a value is brought to the form that a load gives. If a load would refuse it, it stays text.
  const value = convertValue(field, text);
  return { value: value instanceof Refusal ? text : value };
}

/** For each column, the outcome of each of its values. */
export async function convertOnReference(columns: readonly Column[]): Promise<Outcome[][]> {
  const results = await evaluate(columns.map(queryOf));
  return columns.map(({ field, given }, index) => {
    const rows = results[index]!;
    return typeof rows === "string" ? given.map(() => ({ refused: rows })) : rows.map((row) => outcomeOf(field, row));
  });
}
