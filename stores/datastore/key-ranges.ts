/** A kind as ranges of keys of about one size, which can be read side by side. */
import type { DatastoreClient, Key, Query } from "./client.ts";
import { plainKey } from "./keys.ts";

/** It holds `start` and not `end`, and is open where either is absent. It is plain JSON. */
export interface KeyRange {
  readonly start?: Key;
  readonly end?: Key;
}

const MOST_RANGES = 100;
/** About one entity in 128 can be sampled, so a range has about 4,000 entities, or a hundredth of a larger kind. */
const SAMPLES_PER_RANGE = 32;

/** Together they hold every key, in order. */
export async function keyRanges(
  datastore: DatastoreClient,
  kind: string,
  samplesPerRange = SAMPLES_PER_RANGE,
): Promise<KeyRange[]> {
  const samples = await datastore.sampleKeys(kind, MOST_RANGES * samplesPerRange);
  const bounds = samples
    .sort(compareKeys)
    .filter((_, index) => index > 0 && index % samplesPerRange === 0)
    .map((key) => ({ partitionId: key.partitionId, ...plainKey(key) }));
  return [undefined, ...bounds].map((start, index) => ({ start, end: bounds[index] }));
}

export function rangeQuery({ start, end }: KeyRange): Query {
  const bounds = [
    ["GREATER_THAN_OR_EQUAL", start],
    ["LESS_THAN", end],
  ] as const;
  const filters = bounds.flatMap(([op, keyValue]) =>
    keyValue ? { propertyFilter: { property: { name: "__key__" }, op, value: { keyValue } } } : [],
  );
  return filters.length > 0 ? { filter: { compositeFilter: { op: "AND", filters } } } : {};
}

/** This is Datastore's order: step by step, by kind, with numeric ids before names, and text by its UTF-8 bytes. */
export function compareKeys({ path: these }: Key, { path: those }: Key): number {
  for (const [index, one] of (these ?? []).entries()) {
    const other = those?.[index];
    if (!other) return 1;
    const order =
      compareText(one.kind, other.kind) ||
      compareText(one.name, other.name) ||
      Number(BigInt(String(one.id ?? 0)) - BigInt(String(other.id ?? 0)));
    if (order !== 0) return order;
  }
  return (these?.length ?? 0) - (those?.length ?? 0);
}

const compareText = (one?: string | null, other?: string | null): number =>
  Buffer.compare(Buffer.from(one ?? ""), Buffer.from(other ?? ""));
