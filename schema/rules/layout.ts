/** Partitioning and clustering. */
import { canCluster, CLUSTER_COLUMNS, CLUSTER_TYPES } from "../../model/clustering.ts";
import { quote } from "../../model/suggest.ts";
import { isStaged } from "../../model/traits.ts";
import type { Entry, FieldType, Partition, TimeGrain } from "../../model/types.ts";
import { type Columns, type ColumnUse, isOneOf, namesIn, typeOf } from "../columns.ts";
import { compact, refuseKeys } from "../context.ts";
import { type DraftOf, namesOf } from "../draft.ts";
import { formatCount } from "../../model/counts.ts";
import type { Place } from "../report.ts";
import type { DeclaredEntry } from "../table.ts";

export const TIME_TYPES: readonly FieldType[] = ["TIMESTAMP", "DATETIME", "DATE"];
const PARTITIONS = 10_000;
const PARTITIONS_OF_A_JOB = 4000;
const DAYS_IN: Readonly<Record<TimeGrain, number>> = { HOUR: 1 / 24, DAY: 1, MONTH: 30, YEAR: 365 };

type Written = DraftOf<"fact">["partition"];
type PartitionDraft = Extract<Written, object>;

export function defaultPartition(columns: Columns): Partition | undefined {
  const field = columns.get("timestamp")?.field;
  return field && isOneOf(field, TIME_TYPES)
    ? { kind: "time", field: field.name, by: "DAY", requireFilter: false }
    : undefined;
}

export function readPartition(written: Written, place: Place, columns: Columns): Partition | undefined {
  if (!written) return undefined;
  const draft: PartitionDraft = typeof written === "string" ? { by: written, place } : written;
  if (draft.field === null || draft.range === null) return undefined;
  if (draft.field === undefined && (draft.range || columns.lacks("timestamp"))) {
    place.error("invalid-partition", '"partition" names no column.', 'Write "partition: {field: COLUMN}".');
    return undefined;
  }
  const [use] = columns.use([{ name: draft.field ?? "timestamp", place: place.at("field") }], "partition");
  return use && (draft.range ? byRange(draft, draft.range, use) : byTime(draft, use));
}

function byTime(draft: PartitionDraft, { field, place }: ColumnUse): Partition {
  if (!isOneOf(field, TIME_TYPES)) {
    const remedy = isOneOf(field, ["INTEGER"])
      ? 'Add "range: {start: …, end: …, interval: …}".'
      : 'Use a TIMESTAMP, DATETIME or DATE column, or an INTEGER with "range".';
    place.error("invalid-partition", `${quote(field.name)} is ${typeOf(field)}, which is not a time.`, remedy);
  } else if (field.type === "DATE" && draft.by === "hour") {
    const message = `${quote(field.name)} is a DATE, which has no hours.`;
    draft.place.at("by").error("invalid-partition", message, "Partition by day, month or year.");
  }
  return compact({
    kind: "time",
    field: field.name,
    by: (draft.by ?? "day").toUpperCase() as TimeGrain,
    requireFilter: draft.require_filter ?? false,
    expireDays: draft.expire_days ?? undefined,
    movesWithin: draft.moves_within ?? undefined,
  });
}

function byRange(
  draft: PartitionDraft,
  { start, end, interval, place }: NonNullable<PartitionDraft["range"]>,
  use: ColumnUse,
): Partition | undefined {
  refuseKeys(draft, ["by", "expire_days", "moves_within"], 'a partition by "range"');
  if (!isOneOf(use.field, ["INTEGER"])) {
    const message = `${quote(use.field.name)} is ${typeOf(use.field)}, but "range" needs an INTEGER.`;
    use.place.error("invalid-partition", message, 'Use an INTEGER column, or remove "range".');
  }
  if (start == null || end == null || interval == null) return undefined;
  const count = Math.ceil((end - start) / interval);
  if (end <= start) {
    place.at("end").error("invalid-partition", `The range ends at ${end}, but starts at ${start}.`, 'Raise "end".');
  } else if (count > PARTITIONS) {
    const message = `The range makes ${formatCount(count)} partitions; BigQuery allows ${formatCount(PARTITIONS)}.`;
    place
      .at("interval")
      .error("invalid-partition", message, `Make "interval" at least ${Math.ceil((end - start) / PARTITIONS)}.`);
  }
  return { kind: "range", field: use.field.name, start, end, interval, requireFilter: draft.require_filter ?? false };
}

/** Without an expiry, only hours reach the limit in a warehouse's lifetime. Staging is partitioned by day, if at all. */
export function checkPartitionCount({ entry, place }: DeclaredEntry<Entry>): void {
  if (!isStaged(entry) || entry.partition?.kind !== "time") return;
  const { by, expireDays } = entry.partition;
  const [most, limit] = entry.snapshot
    ? [PARTITIONS_OF_A_JOB, "one snapshot may replace"]
    : [PARTITIONS, "a table may have"];
  // The partition that is being filled counts too.
  const days = Math.floor((most - 1) * DAYS_IN[by]);
  if (expireDays === undefined ? by !== "HOUR" : expireDays <= days) return;
  place
    .at("partition")
    .hint(
      "partition-limit",
      `In BigQuery ${limit} ${formatCount(most)} partitions, which by the ${by.toLowerCase()} is ${formatCount(days)} days. Once its rows span more, every load FAILS.`,
      `Set "expire_days" to ${days} or less, or choose a coarser "by".`,
    );
}

export function readCluster(written: DraftOf<"fact">["cluster"], place: Place, columns: Columns): string[] {
  const names = namesOf(written || [], place);
  const message = `"cluster" has ${names.length} columns; BigQuery allows ${CLUSTER_COLUMNS}.`;
  names[CLUSTER_COLUMNS]?.place.error("invalid-cluster", message, "Keep those that queries filter on most.");
  const uses = columns.use(names, "cluster");
  for (const { field, place } of uses.filter((use) => !canCluster(use.field))) {
    const type = field.collation ? "a STRING with a collation" : typeOf(field);
    const remedy = `Remove it from "cluster", or use a column of type ${CLUSTER_TYPES.join(", ")}.`;
    place.error("invalid-cluster", `${quote(field.name)} is ${type}, which BigQuery cannot cluster on.`, remedy);
  }
  return namesIn(uses);
}
