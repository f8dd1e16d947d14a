import { hash } from "node:crypto";
import type { Field, Row, Value } from "../../model/types.ts";
import type { RowSource } from "../store.ts";

export interface KeyDifference {
  readonly key: Row;
  readonly bigquery: readonly Row[];
  readonly mysql: readonly Row[];
}

export interface RowComparison {
  /** The keys whose rows differ. If `isPartial` is set, there are more. */
  readonly differences: readonly KeyDifference[];
  readonly isPartial: boolean;
}

const BUCKETS = 2 ** 16;
const MOST_BUCKETS_READ = 200;

/**
 * Compares two stores' rows in constant memory, without relying on their sort orders, which differ. Each row's hash is
 * added to a bucket that its key chooses. Only the rows of buckets whose sums differ are read again and kept.
 */
export async function compareRows(
  fields: readonly Field[],
  uniqueKey: readonly string[],
  sources: readonly [bigquery: RowSource, mysql: RowSource],
): Promise<RowComparison> {
  const keyOf = (row: Row): Row => Object.fromEntries(uniqueKey.map((name) => [name, row[name] ?? null]));
  const bucketOf = (row: Row): number => digest(keyOf(row)).readUInt16LE();
  const contentOf = (row: Row): Buffer => digest(fields.map((field) => comparable(field, row[field.name])));

  const [first, second] = await Promise.all(
    sources.map(async (read) => {
      const sums = new BigUint64Array(BUCKETS);
      const add = (row: Row): void => {
        const bucket = bucketOf(row);
        sums[bucket] = (sums[bucket] ?? 0n) + contentOf(row).readBigUInt64LE();
      };
      await read(add, () => sums.fill(0n));
      return sums;
    }),
  );
  const unequal = Array.from({ length: BUCKETS }, (_, bucket) => bucket).filter(
    (bucket) => first?.[bucket] !== second?.[bucket],
  );
  if (unequal.length === 0) return { differences: [], isPartial: false };

  const wanted = new Set(unequal.slice(0, MOST_BUCKETS_READ));
  const [inBigQuery, inMySql] = await Promise.all(
    sources.map(async (read) => {
      let rows: Row[] = [];
      await read(
        (row) => wanted.has(bucketOf(row)) && rows.push(row),
        () => (rows = []),
      );
      return Map.groupBy(rows, (row) => JSON.stringify(keyOf(row)));
    }),
  );
  const summary = (rows: readonly Row[]): string => rows.map((row) => contentOf(row).toString("hex")).join();
  const differences = [...new Set([...(inBigQuery?.keys() ?? []), ...(inMySql?.keys() ?? [])])]
    .sort(new Intl.Collator("en", { numeric: true }).compare)
    .map((key) => ({
      key: JSON.parse(key) as Row,
      bigquery: inBigQuery?.get(key) ?? [],
      mysql: inMySql?.get(key) ?? [],
    }))
    .filter(({ bigquery, mysql }) => summary(bigquery) !== summary(mysql));
  return { differences, isPartial: unequal.length > wanted.size };
}

/** Says in words how the two stores differ for one key. */
export function describeDifference(fields: readonly Field[], { bigquery, mysql }: KeyDifference): string {
  const [inBigQuery] = bigquery;
  const [inMySql] = mysql;
  if (!inBigQuery || !inMySql) return `only in ${inBigQuery ? "BigQuery" : "MySQL"}`;
  if (bigquery.length !== mysql.length) return `${bigquery.length} rows in BigQuery, ${mysql.length} in MySQL`;
  const text = (field: Field, row: Row): string => JSON.stringify(comparable(field, row[field.name]));
  return fields
    .filter((field) => text(field, inBigQuery) !== text(field, inMySql))
    .map(
      ({ name }) =>
        `${name} is ${JSON.stringify(inBigQuery[name])} in BigQuery, ${JSON.stringify(inMySql[name])} in MySQL`,
    )
    .join("; ");
}

const digest = (value: unknown): Buffer => hash("sha1", JSON.stringify(value), "buffer");

/**
 * Normalises a value for comparing. It ignores what a store rewrites by itself: the layout of JSON, and the text of a
 * GEOGRAPHY or an INTERVAL.
 */
function comparable(field: Field, value: Value | undefined): unknown {
  if (field.mode === "REPEATED") {
    return ((value ?? []) as readonly Value[]).map((item) => comparable({ ...field, mode: "NULLABLE" }, item));
  }
  if (value === null || value === undefined) return null;
  if (field.fields) return field.fields.map((member) => comparable(member, (value as Row)[member.name]));
  if (field.type === "RANGE") return [(value as Row).start, (value as Row).end];
  if (field.type === "JSON") return JSON.parse(value as string, sortKeys);
  return field.type === "GEOGRAPHY" || field.type === "INTERVAL" ? true : value;
}

function sortKeys(_: string, value: unknown): unknown {
  if (typeof value !== "object" || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}
