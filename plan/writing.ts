/** Changes in what a run does to a table. They change no row at once, and so are easy to miss. */
import { datedBy, replacedPartition } from "../model/dates.ts";
import { isStaged } from "../model/traits.ts";
import type { StagedTable } from "../model/types.ts";
import { mergeModeOf, type WriteMode, writeModeOf } from "../model/write-mode.ts";
import type { ChangeFinding } from "./change.ts";
import { safe, type TableEdit } from "./loading.ts";

const WORDS: Readonly<Record<WriteMode, { readonly way: string; readonly effect: string }>> = {
  upsert: { way: "upserting by key", effect: "A row that has left a later run's result STAYS in the table." },
  append: { way: "appending", effect: "Each later run adds its rows, so those that the table has would be DOUBLED." },
  snapshot: { way: "replacing the table", effect: "Each later run DELETES the rows that it lacks." },
  partition: {
    way: "replacing a partition",
    effect: "Each later run DELETES the rows of its partition that it lacks, whatever their version or origin.",
  },
  avro: { way: "writing Avro files", effect: "Later runs no longer write the table, so it goes STALE." },
  own: { way: "what a pipeline of your own does", effect: "The script's writer decides what a later run replaces." },
};

export function compareWriting({ previous, wanted }: TableEdit): ChangeFinding[] {
  if (!isStaged(previous) || !isStaged(wanted)) return [];
  const finding = (summary: string, effect: string): ChangeFinding[] => [
    safe("writing", summary, `No row changes now. ${effect}`),
  ];
  const mode = writeModeOf(wanted);
  const [from, to] = [wayOf(previous), wayOf(wanted)];
  if (from !== to) {
    // A change of `snapshot` or of the key is reported as that.
    const isOnlyMerged = [previous, wanted].every((table) => writeModeOf(table) === mergeModeOf(table));
    return isOnlyMerged ? [] : finding(`Change how it is written, from ${from} to ${to}`, WORDS[mode].effect);
  }
  if (!previous.source || !wanted.source) return [];
  if (previous.source.kind !== wanted.source.kind && mode === "append") {
    const summary = `Append from "${wanted.source.kind}" instead of "${previous.source.kind}"`;
    return finding(summary, "The new source does not know what the old one loaded, so a day that both run is DOUBLED.");
  }
  if (!datedBy(previous) === !datedBy(wanted)) return [];
  return datedBy(wanted)
    ? finding("Select each run's rows by {dt}", "A DAG now runs once for each date, also for those that it missed.")
    : finding("Stop selecting each run's rows by {dt}", `A DAG no longer makes up missed dates. ${WORDS[mode].effect}`);
}

function wayOf(table: StagedTable): string {
  const mode = writeModeOf(table);
  const grain = mode === "partition" && replacedPartition(table)?.by;
  return grain ? `replacing the run's ${grain.toLowerCase()}` : WORDS[mode].way;
}
