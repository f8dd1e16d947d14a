/**
 * Compares the settings in schema.yaml that say how rows are loaded and shown. Changing one of them alters no table.
 */
import { hasUnknownRow } from "../model/keys.ts";
import { isDimension, isSeeded } from "../model/traits.ts";
import type { Table } from "../model/types.ts";
import type { ChangeKind, ChangeFinding } from "./change.ts";
import type { TableContents } from "./contents.ts";

/** One entry, as deployed and as wanted. */
export interface TableEdit {
  readonly previous: Table;
  readonly wanted: Table;
  /** Gives the name that a deployed column will have. */
  readonly rename: (name: string) => string;
  readonly contents: TableContents | undefined;
}

const FROM_NOW_ON = "It applies to the rows that are loaded from now on.";
const ONLY_VIEWS = "Only the views change";

export const differ = (a: unknown, b: unknown): boolean => JSON.stringify(a) !== JSON.stringify(b);

export const safe = (kind: ChangeKind, summary: string, reason: string, column?: string): ChangeFinding => ({
  class: "safe",
  kind,
  summary,
  reason,
  ...(column !== undefined && { column }),
});

/**
 * Refuses a change while loads wait. A waiting load would be merged under the new schema, although it was validated
 * under the old one.
 */
export const mustMergeFirst = (
  { previous }: TableEdit,
  kind: ChangeKind,
  summary: string,
  harm: string,
): ChangeFinding => ({
  class: "refused",
  kind,
  summary,
  reason: `Loads are waiting to be merged, and ${harm}.`,
  remedy: `First run \`starform merge ${previous.table}\` with the schema that is deployed.`,
});

export function compareLoading(edit: TableEdit): ChangeFinding[] {
  return [snapshot, missing, track, asOf, deleteWhen, reading, movesWithin, since].flatMap((one) => one(edit) ?? []);
}

function snapshot(edit: TableEdit): ChangeFinding | undefined {
  const { previous, wanted, contents } = edit;
  if (!previous.snapshot === !wanted.snapshot) return undefined;
  const hasKey = wanted.uniqueKey.length > 0;
  if (wanted.snapshot) {
    const effect = hasKey ? "deletes the keys that it lacks" : "replaces every row";
    const reason = `No row changes now, and loads that wait stay ordinary ones. Each later load ${effect}.`;
    return safe("snapshot", "Take each load as the whole table", reason);
  }
  const summary = "Stop taking each load as the whole table";
  if (contents?.hasWaitingLoads) {
    return mustMergeFirst(edit, "snapshot", summary, "a snapshot among them would be taken for an ordinary load");
  }
  const effect = hasKey ? "leaves the keys that it lacks" : "adds to the rows, so a whole export would double them";
  return safe("snapshot", summary, `No row changes now. Each later load ${effect}.`);
}

function missing(edit: TableEdit): ChangeFinding | undefined {
  const { previous, wanted, contents } = edit;
  if (!isDimension(previous) || !isDimension(wanted) || previous.missing === wanted.missing) return undefined;
  const summary = `Change missing from ${previous.missing ?? "the default"} to ${wanted.missing ?? "the default"}`;
  const kept = "The references that are stored stay as they are";
  if (hasUnknownRow(previous) === hasUnknownRow(wanted)) return safe("missing", summary, `${FROM_NOW_ON} ${kept}.`);
  if (hasUnknownRow(wanted)) return safe("missing", summary, `It gains the row -1. ${kept}, NULLs included.`);
  if (isSeeded(wanted)) return safe("missing", summary, FROM_NOW_ON);
  if (contents?.hasWaitingLoads) {
    return mustMergeFirst(edit, "missing", summary, "a placeholder among them would not reach every store");
  }
  return safe("missing", summary, `${FROM_NOW_ON} The row -1 and the placeholders stay, so that facts still join.`);
}

function track({ previous, wanted, rename }: TableEdit): ChangeFinding | undefined {
  const tracked = ({ track }: Table, name = (own: string): string => own): unknown =>
    typeof track === "object" ? track.map(name).sort() : track;
  if (!wanted.history || !differ(tracked(previous, rename), tracked(wanted))) return undefined;
  const columns = wanted.track === "all" ? "any column" : wanted.track?.join(", ");
  const summary = columns ? `Show a new version only when ${columns} changes` : "Stop tracking columns";
  return safe("track", summary, `${ONLY_VIEWS}: history keeps every version.`);
}

function asOf({ previous, wanted, rename }: TableEdit): ChangeFinding | undefined {
  const [from, to] = [previous, wanted].map((table) => ("asOf" in table && table.asOf) || undefined);
  if ((from && rename(from)) === to) return undefined;
  const summary = `Show each dimension ${to ? `as it was at ${to}` : "as it is now"}`;
  return safe("as-of", summary, `${ONLY_VIEWS}, for the rows that exist too.`);
}

function deleteWhen({
  previous: { deleteWhen: from },
  wanted: { deleteWhen: to },
  rename,
}: TableEdit): ChangeFinding | undefined {
  if (!differ(from && [rename(from.column), from.values], to && [to.column, to.values])) return undefined;
  return to
    ? safe(
        "delete-when",
        `Take a row whose ${to.column} is ${to.values.join(" or ")} as a delete`,
        `${FROM_NOW_ON} A row that the table has with such a value stays.`,
      )
    : safe("delete-when", "Take no row as a delete", `${FROM_NOW_ON} What was deleted stays deleted.`);
}

function reading({ previous, wanted, rename }: TableEdit): ChangeFinding[] {
  const settings = ({ read = {} }: Table): unknown =>
    Object.entries(read)
      .filter(([, value]) => value !== undefined)
      .sort();
  const findings = differ(settings(previous), settings(wanted))
    ? [safe("reading", "Change how its files are read", FROM_NOW_ON)]
    : [];
  // A generated dimension is skipped, because `compareSeeds` reports a change of its columns' sources.
  for (const old of isSeeded(wanted) ? [] : previous.fields) {
    const field = wanted.fields.find(({ name }) => name === rename(old.name));
    if (!field || (old.from === field.from && !differ(old.idsFrom?.map(rename), field.idsFrom))) continue;
    const source = field.from ?? field.idsFrom?.join(", ") ?? "its usual column";
    findings.push(safe("reading", `Fill ${field.name} from ${source}`, `${FROM_NOW_ON} No value changes.`, field.name));
  }
  return findings;
}

function movesWithin({ previous, wanted }: TableEdit): ChangeFinding | undefined {
  const [from, to] = [previous, wanted].map(({ partition }) =>
    partition?.kind === "time" ? partition.movesWithin : undefined,
  );
  if (from === to) return undefined;
  return to === undefined
    ? safe("moves-within", "Look for a staged key in every partition", "No row changes. A merge reads more.")
    : safe(
        "moves-within",
        `Look for a staged key only within ${to} days`,
        "No row changes. A row that moves further would be stored twice, which `starform check` finds.",
      );
}

function since({ previous, wanted }: TableEdit): ChangeFinding | undefined {
  const [from, to] = [previous, wanted].map(({ source }) => source?.kind === "datastore" && source.since === true);
  if (from === to) return undefined;
  return to
    ? safe(
        "since",
        "Sync only the newer entities",
        "No row changes. A back-dated entity waits for the weekly full read.",
      )
    : safe("since", "Sync every entity", "No row changes. Each run reads them all.");
}
