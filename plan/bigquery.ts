import { expiryDays, setPartitionOptions } from "../sql/bigquery/ddl.ts";
import type { BigQueryField } from "../sql/bigquery/fields.ts";
import { fittedSchema } from "../sql/bigquery/live-schema.ts";
import { partitionColumn } from "../sql/bigquery/reshape.ts";
import { type BigQueryTable, ROLE_LABEL } from "../sql/bigquery/tables.ts";
import type { ColumnSource } from "../sql/column-source.ts";
import { ColumnComparison } from "./bigquery-columns.ts";
import { byName } from "./match.ts";
import type { ComparedTable } from "./compared-table.ts";

/** What `migrate` has to do to one BigQuery table, besides giving it its new name. */
export interface BigQueryWork {
  readonly live: BigQueryTable;
  readonly wanted: BigQueryTable;
  readonly columns: readonly ColumnSource[];
  readonly renames: readonly (readonly [from: string, to: string])[];
  readonly dropped: readonly string[];
  readonly filled: ReadonlySet<string>;
  /** Whether the rows are copied to a new table. Otherwise the renames and drops are made in place. */
  readonly rebuild: boolean;
  readonly setsExpiry: boolean;
}

/** Gives the name that a live column will have. */
type Rename = (name: string) => string;

export function compareBigQuery(compared: ComparedTable<BigQueryTable>, final?: BigQueryWork): BigQueryWork {
  const { live, previous } = compared;
  const { columns, dropped, filled, needsRebuild } = new ColumnComparison(compared, final?.filled);
  const renames = columns.flatMap(({ field, from }) =>
    from && from.name !== field.name ? [[from.name, field.name] as const] : [],
  );
  const rename = renamer(renames, dropped);

  // An expiry that was set by hand is kept, even through a rebuild.
  const keepsExpiry = previous !== undefined && !expiryDays(previous) && !expiryDays(compared.wanted);
  const { timePartitioning: time } = compared.wanted;
  const repartitions = comparePartitioning(compared, rename);
  const wanted =
    keepsExpiry && time && !repartitions
      ? { ...compared.wanted, timePartitioning: { ...time, expirationMs: live.timePartitioning?.expirationMs } }
      : compared.wanted;
  const setsExpiry = compareExpiry(compared, keepsExpiry, rename);
  // Staging's clustering changes with `history`, which is reported as a change of its own.
  if (!(repartitions && wanted.role === "staging")) compareClustering(compared, rename);
  compareOptions(compared, rename);

  // BigQuery cannot rename or drop a partition or cluster column in place, nor drop every column. Nor can it rename a
  // column to a name that is in use, or was until this migration.
  const pinned = new Set([partitionColumn(live), ...live.clustering]);
  const taken = new Set(live.fields.map(({ name }) => name.toLowerCase()));
  const blocked =
    dropped.some((name) => pinned.has(name)) ||
    dropped.length === live.fields.length ||
    renames.some(([from, to]) => pinned.has(from) || taken.has(to.toLowerCase()));
  return {
    live,
    wanted,
    columns,
    renames,
    dropped,
    filled,
    rebuild: needsRebuild || repartitions || blocked,
    setsExpiry,
  };
}

/**
 * Whether Google's provider would replace the table to get from `previous`, which is what Pulumi's state says, to
 * `wanted`.
 */
export function defeatsProvider(previous: BigQueryTable, { live, wanted }: BigQueryWork): boolean {
  const { fields: sent } = fittedSchema(wanted.fields, live.fields);
  const same: Rename = (name) => name;
  const fits = (before: readonly BigQueryField[] = [], after: readonly BigQueryField[] = []): boolean => {
    const [old, now] = [byName(before), byName(after)];
    return (
      after.every(({ name, mode }) => mode !== "REQUIRED" || old.has(name)) &&
      before.every(({ name, type, mode, fields }) => {
        const field = now.get(name);
        const isModeKept = field?.mode === mode || (mode === "REQUIRED" && field?.mode === "NULLABLE");
        return field?.type === type && isModeKept && (!fields || fits(fields, field.fields));
      })
    );
  };
  // The provider drops top-level columns in place if it adds none, as when an edit is taken back after a failed deploy.
  const [earlier, kept] = [byName(previous.fields), byName(sent)];
  const addsNone = sent.every(({ name }) => earlier.has(name));
  const before = addsNone ? previous.fields.filter(({ name }) => kept.has(name)) : previous.fields;
  return !fits(before, sent) || partitioningOf(previous, same) !== partitioningOf(wanted, same);
}

export function renamer(renames: BigQueryWork["renames"], dropped: readonly string[]): Rename {
  const names = new Map(renames);
  return (name) => names.get(name) ?? (dropped.includes(name) ? `${name} (dropped)` : name);
}

function partitioningOf({ timePartitioning: time, rangePartitioning: range }: BigQueryTable, rename: Rename): string {
  if (time) return `${time.field === undefined ? "ingestion time" : rename(time.field)} by ${time.type.toLowerCase()}`;
  if (!range) return "none";
  const { start, end, interval } = range.range;
  return `${rename(range.field)} from ${start} to ${end} in steps of ${interval}`;
}

function comparePartitioning(
  { live, wanted, model, previousModel, report }: ComparedTable<BigQueryTable>,
  rename: Rename,
): boolean {
  const [from, to] = [partitioningOf(live, rename), partitioningOf(wanted, (name) => name)];
  if (from === to) return false;
  // Staging's partitioning changes with `history`, which is reported as a change of its own.
  if (wanted.role === "staging" && model.history !== (previousModel?.history ?? from !== "none")) return true;
  report({
    class: "migrate",
    kind: "partitioning",
    summary: `Change the partitioning from ${from} to ${to}`,
    reason: "BigQuery fixes it when a table is made, so the rows are copied to a new one.",
  });
  return true;
}

function compareExpiry(
  { live, wanted, report }: ComparedTable<BigQueryTable>,
  keepsExpiry: boolean,
  rename: Rename,
): boolean {
  const [from, to] = [expiryDays(live), expiryDays(wanted)];
  const change = {
    kind: "expiry",
    summary: to ? `Expire partitions after ${to} days` : "Keep partitions for ever",
  } as const;
  const sameClock = rename(live.timePartitioning?.field ?? "") === wanted.timePartitioning?.field;
  const sameGrain = live.timePartitioning?.type === wanted.timePartitioning?.type;
  if (to && (!from || to < from || !sameClock || !sameGrain)) {
    report({ ...change, class: "destructive", reason: "Rows that are older are deleted at once." });
    return true;
  }
  if (from === to) return false;
  if (to) {
    report({
      ...change,
      class: "safe",
      reason: `They were kept for ${from} days.`,
      sql: [setPartitionOptions(wanted)],
    });
    return false;
  }
  if (keepsExpiry) {
    const reason = "That was set by hand or by the dataset's default, and is kept.";
    report({ class: "drift", kind: "expiry", summary: `Partitions expire after ${from} days`, reason });
    return false;
  }
  report({ ...change, class: "migrate", reason: "Google's provider cannot clear an expiry." });
  return true;
}

function compareClustering({ live, wanted, report }: ComparedTable<BigQueryTable>, rename: Rename): void {
  if (live.clustering.map(rename).join() !== wanted.clustering.join()) {
    const summary = wanted.clustering.length > 0 ? `Cluster on ${wanted.clustering.join(", ")}` : "Stop clustering";
    report({ class: "safe", kind: "clustering", summary, reason: "It applies to rows written from now on." });
  }
}

function compareOptions({ live, wanted, previous, report }: ComparedTable<BigQueryTable>, rename: Rename): void {
  const references = ({ foreignKeys }: BigQueryTable): string =>
    foreignKeys
      .map(({ column, references: to }) => [column, to.dataset, to.table, to.column].join())
      .sort()
      .join();
  if (live.primaryKey.map(rename).join() !== wanted.primaryKey.join() || references(live) !== references(wanted)) {
    const reason = "No row changes. A deploy that declares a foreign key first checks that no row breaks it.";
    report({ class: "safe", kind: "constraints", summary: "Update the declared primary and foreign keys", reason });
  }

  // Labels that Starform never set, such as the provider's own, are not compared.
  const labels = Object.keys({ ...previous?.labels, ...wanted.labels });
  const options = [
    // Staging's description is made from the table's name and `history`, whose changes are reported already.
    ...(wanted.role === "staging" || (live.description ?? "") === (wanted.description ?? "") ? [] : ["description"]),
    ...(labels.every((key) => key === ROLE_LABEL || live.labels[key] === wanted.labels[key]) ? [] : ["labels"]),
    ...(live.requirePartitionFilter === wanted.requirePartitionFilter ? [] : ["need for a partition filter"]),
  ];
  if (options.length > 0) {
    report({
      class: "safe",
      kind: "table-options",
      summary: `Update the ${options.join(" and ")}`,
      reason: "No row changes.",
    });
  }
}
