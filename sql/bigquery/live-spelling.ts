/**
 * Google's provider compares a schema with BigQuery's copy of it property by property. If BigQuery adds a property, or
 * spells one in another way, every deploy updates the table and sends the column without that property.
 */
import { isDeepStrictEqual } from "node:util";
import { type BigQueryField, typeAndMode } from "./fields.ts";

/** A column as BigQuery gives it back, with whatever properties the API has by now. */
export interface LiveColumn {
  readonly name?: string;
  readonly type?: string;
  readonly fields?: readonly LiveColumn[];
  readonly precision?: string;
  readonly scale?: string;
  readonly dataPolicies?: readonly object[];
  /** The API's second spelling of `dataPolicies`. If an update has both, this one counts. */
  readonly dataPolicyList?: object;
}

/** Live columns by their dotted paths. */
export type LiveSpellings = Readonly<Record<string, LiveColumn>>;

const KNOWN = {
  name: true,
  type: true,
  mode: true,
  description: true,
  fields: true,
  maxLength: true,
  precision: true,
  scale: true,
  rangeElementType: true,
  defaultValueExpression: true,
  collation: true,
  roundingMode: true,
  policyTags: true,
  dataPolicies: true,
  dataGovernanceTagsInfo: true,
} satisfies Record<keyof BigQueryField, true>;

const unknownProperties = (column: LiveColumn): Omit<LiveColumn, keyof BigQueryField> =>
  Object.fromEntries(Object.entries(column).filter(([key]) => !(key in KNOWN)));

/** A scale of 0 can be written or left out. */
const isWholeDecimal = ({ precision, scale = "0" }: LiveColumn): boolean => precision !== undefined && scale === "0";

/** Finds the few columns that BigQuery may spell in a way that Starform would not. */
export function liveSpellings(columns: readonly LiveColumn[], parent = ""): LiveSpellings {
  return Object.fromEntries(
    columns.flatMap(({ fields = [], ...column }) => {
      const path = `${parent}${column.name}`;
      const mayDiffer = isWholeDecimal(column) || Object.keys(unknownProperties(column)).length > 0;
      return [...(mayDiffer ? [[path, column] as const] : []), ...Object.entries(liveSpellings(fields, `${path}.`))];
    }),
  );
}

/** Gives `fields` in the live table's spelling, wherever that means the same. */
export function spelledAsLive(fields: readonly BigQueryField[], live: LiveSpellings, parent = ""): BigQueryField[] {
  return fields.map((wanted) => {
    const path = parent + wanted.name;
    const field = wanted.fields ? { ...wanted, fields: spelledAsLive(wanted.fields, live, `${path}.`) } : wanted;
    const column = Object.hasOwn(live, path) ? live[path] : undefined;
    if (!column || typeAndMode(column).type !== field.type) return field;
    const { dataPolicyList, ...others } = unknownProperties(column);
    const hasSamePolicies = isDeepStrictEqual(field.dataPolicies ?? [], column.dataPolicies ?? []);
    return {
      ...others,
      ...(hasSamePolicies && dataPolicyList && { dataPolicyList }),
      ...field,
      ...(isWholeDecimal(field) && isWholeDecimal(column) && { scale: column.scale }),
    };
  });
}
