import { isDeepStrictEqual } from "node:util";
import type { BigQueryField } from "./fields.ts";

/** The schema to send in an update of a table that exists. */
export interface FittedSchema {
  readonly fields: readonly BigQueryField[];
  /** Whether `fields` has columns that only the live table had. */
  readonly hasExtras: boolean;
}

/**
 * The options that a live column can get by hand or from a dataset's default, each with the types that can have it, if
 * not all can. An update that omits such an option removes it.
 */
const ACQUIRED = {
  policyTags: undefined,
  dataPolicies: undefined,
  dataGovernanceTagsInfo: undefined,
  collation: ["STRING"],
  roundingMode: ["NUMERIC", "BIGNUMERIC"],
} satisfies Partial<Record<keyof BigQueryField, readonly string[] | undefined>>;

export type AcquiredOptions = Pick<BigQueryField, keyof typeof ACQUIRED>;

/**
 * Gives the options of the `live` column that neither the schema nor the last deploy declared. A deploy must keep them.
 */
export function acquiredOptions(wanted: BigQueryField, live: BigQueryField, previous?: BigQueryField): AcquiredOptions {
  const keys = (Object.keys(ACQUIRED) as (keyof AcquiredOptions)[]).filter(
    (key) =>
      live[key] !== undefined &&
      wanted[key] === undefined &&
      !isDeepStrictEqual(live[key], previous?.[key]) &&
      (ACQUIRED[key]?.includes(wanted.type) ?? true),
  );
  return Object.fromEntries(keys.map((key) => [key, live[key]]));
}

type Fields = readonly BigQueryField[];

/**
 * Fits the wanted schema to the live table. BigQuery rejects an update that leaves out a live column, and adds new
 * columns only at the end. So at every depth the live columns come first, in their order, with any that were added by
 * hand (the extras). `previous` is the schema of the last deploy.
 */
export function fittedSchema(wanted: Fields, live: Fields, previous: Fields = []): FittedSchema {
  const isExtra = ({ name }: BigQueryField): boolean => !wanted.some((field) => field.name === name);
  // If a REQUIRED extra is listed, the provider takes it for a new column, and replaces the table. If only the other
  // extras are listed, it drops the REQUIRED one. So in this case no extra is listed, and the provider keeps them all
  // by itself.
  if (live.some((field) => field.mode === "REQUIRED" && isExtra(field))) {
    const declared = live.filter((field) => !isExtra(field));
    return { fields: fittedSchema(wanted, declared, previous).fields, hasExtras: false };
  }
  let hasExtras = false;
  const fit = (wantedLevel: Fields, liveLevel: Fields, previousLevel: Fields = []): BigQueryField[] => {
    const unplaced = new Map(wantedLevel.map((field) => [field.name, field]));
    const deployed = new Map(previousLevel.map((field) => [field.name, field]));
    const placed = liveLevel.flatMap((found) => {
      const [field, last] = [unplaced.get(found.name), deployed.get(found.name)];
      unplaced.delete(found.name);
      if (field?.fields && found.fields) return { ...field, fields: fit(field.fields, found.fields, last?.fields) };
      if (field) return { ...field, ...acquiredOptions(field, found, last) };
      if (found.mode === "REQUIRED") return [];
      hasExtras = true;
      return found;
    });
    return [...placed, ...unplaced.values()];
  };
  return { fields: fit(wanted, live, previous), hasExtras };
}
