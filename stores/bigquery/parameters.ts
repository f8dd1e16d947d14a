import type { Field, Value } from "../../model/types.ts";
import { castType } from "../../sql/bigquery/types.ts";
import type { QueryOptions } from "./client.ts";

/** A GoogleSQL type, and a value of it or an array of such values, as text. */
export type Parameter = readonly [type: string, value: string | readonly string[]];

export function namedParameters(parameters: Readonly<Record<string, Parameter>>): QueryOptions {
  const queryParameters = Object.entries(parameters).map(([name, [type, given]]) =>
    typeof given === "string"
      ? { name, parameterType: { type }, parameterValue: { value: given } }
      : {
          name,
          parameterType: { type: "ARRAY", arrayType: { type } },
          parameterValue: { arrayValues: given.map((value) => ({ value })) },
        },
  );
  return { parameterMode: "NAMED", queryParameters };
}

/** The arrays `@ids_0` and so on that a look-up's query takes: one for each of the columns `by`. */
export function lookupParameters(by: readonly Field[], ids: readonly (readonly Value[])[]): QueryOptions {
  const lists = by.map(({ name, type }, index): [string, Parameter] => [
    `ids_${index}`,
    [castType({ name, type, mode: "NULLABLE" }), [...new Set(ids.map((id) => String(id[index])))]],
  ]);
  return namedParameters(Object.fromEntries(lists));
}
