/**
 * What the runs of a source do to its table, whatever kind of source it is. A rule that can have exceptions gives a
 * hint, which the deploy shows too. Only `sql` was held to some of them from its first release, and there they are stricter.
 */
import { datedBy, replacedPartition } from "../../model/dates.ts";
import { isStaged } from "../../model/traits.ts";
import type { Entry, Model, Source, StagedTable } from "../../model/types.ts";
import { sqlOf } from "../../model/upstream.ts";
import { mergeModeOf, type WriteMode, writeModeOf } from "../../model/write-mode.ts";
import { cronOf, ONCE } from "../cron.ts";
import type { SideFiles } from "../files.ts";
import type { Place } from "../report.ts";
import type { DeclaredEntry } from "../table.ts";
import { checkSchedule, runsPer, type SourceRuns } from "./schedules.ts";

const DAY = String.raw`(?:(?:DATE|CAST)\s*\(?\s*)?['"]\{dt\}`;
const EQUALS_DAY = new RegExp(String.raw`(?<![<>!])=\s*${DAY}`, "i");

/** The ways in which SQL gets from a day to its month or year. */
const WIDENS_DAY =
  /(?:\bEXTRACT\s*\(|\bINTERVAL\s+\S+\s)\s*(?:MONTH|YEAR)\b|,\s*(?:MONTH|YEAR)\s*(?:\)|,\s*['"])|%[YE]|\b(?:LAST_DAY|SUBSTR\w*|LEFT)\s*\(/i;

/** The sources that compute their rows. Datastore and a topic need no rules, since their tables have a key. */
const NOUNS: Partial<Record<Source["kind"], string>> = { sql: "SQL", query: "query", pipeline: "pipeline" };

export function checkRuns(declared: readonly DeclaredEntry<Entry>[], model: Model, files: SideFiles): void {
  for (const { entry: table, place, columns } of declared) {
    if (!isStaged(table) || !table.source || !columns.allSound) continue;
    const { source } = table;
    const runs: SourceRuns = {
      table,
      source,
      cron: cronOf(source.schedule),
      ...howItRuns(table, source, place, files),
    };
    const origin = place.at("source").at(source.kind).key;
    const noun = NOUNS[source.kind];
    if (source.kind === "files") checkFiles(runs, source.files, origin);
    if (noun) checkResult(runs, noun, origin);
    checkSchedule(runs, model, place.at("source").at("schedule"));
  }
}

/** Of a user's own pipeline, only the text of its script can tell. */
function howItRuns(
  table: StagedTable,
  source: Source,
  place: Place,
  files: SideFiles,
): Pick<SourceRuns, "mode" | "grain"> {
  if (source.kind !== "pipeline") return { mode: writeModeOf(table), grain: datedBy(table) };
  const content = files.exists(source.pipeline) ? files.read(source.pipeline, place) : undefined;
  const script = Buffer.from(content ?? "").toString();
  const partition = /\bReplacePartition\(/.test(script) ? replacedPartition(table) : undefined;
  const staged: WriteMode = /\bStageRows\(/.test(script) ? mergeModeOf(table) : "own";
  const isDated = /\{dt\}|\brun\.(?:dt|time)\b/.test(script);
  return { mode: partition ? "partition" : staged, grain: isDated ? (partition?.by ?? "DAY") : undefined };
}

/** A run skips the files that a table with no key has loaded, so only one that is written again can add a row twice. */
function checkFiles({ mode, grain, cron }: SourceRuns, pattern: string, place: Place): void {
  const isOneFile = /^[^*?[]*\.\w+$/.test(pattern);
  if (mode !== "append" || !cron || !isOneFile) return;
  const remedy =
    'Add "unique_key" or "snapshot: true"; or write each export to a file of a new name, and match them with *.';
  if (cron.times.length > 1) {
    const message = "The table has no key, so a run FAILS if this file has changed since an earlier run of that day.";
    place.hint("unsafe-rerun", message, remedy);
  } else if (!grain) {
    const message =
      "The table has no key, so all the rows of this file are added whenever it has changed. Any that it held before are COUNTED TWICE.";
    place.hint("unsafe-rerun", message, remedy);
  }
}

/** The result of a query or a script must be safe to write again, on the same day and on the next. */
function checkResult(runs: SourceRuns, noun: string, place: Place): void {
  const { table, source, mode, grain } = runs;
  const isSql = source.kind === "sql";
  const replaces = mode === "snapshot" || mode === "partition";
  if (table.read?.file && (replaces || (isSql && mode === "append"))) {
    const message = `The table has a file and ${isSql ? noun : `a ${noun}`}, and the ${noun} would replace the rows of the file.`;
    const remedy = `Load the file into a table under "inputs", and read that in the ${noun}.`;
    if (isSql) return place.error("conflicting-keys", message, remedy);
    place.hint("unsafe-rerun", message, remedy);
  }
  if (mode === "append") checkAppending(runs, noun, place);
  if (mode !== "partition") return;
  if (grain) return checkWholePartition(runs, noun, place);
  const message = `The result replaces the run's partition, and must lie in it, but the ${noun} does not use {dt}.`;
  const remedy = 'Filter it on {dt}, or add "snapshot: true" if the result is the whole table.';
  if (isSql) place.warn("invalid-source", message, remedy);
  else place.hint("unsafe-rerun", message, remedy);
}

function checkAppending({ source, grain, cron }: SourceRuns, noun: string, place: Place): void {
  const partition = `partition it by time${source.kind === "pipeline" ? " and use ReplacePartition" : ""}`;
  const remedy = `Add "unique_key"; or "snapshot: true", if the result is the whole table; or ${partition}, if the result is one partition.`;
  if (source.kind === "sql") {
    place.error("missing-key", "The table has no key, so each run of its SQL would add the same rows again.", remedy);
  } else if (!grain && source.schedule !== ONCE) {
    const message = `The table has no key and the ${noun} does not use {dt}, so each day's run adds its whole result. Rows that it gave before are COUNTED AGAIN.`;
    place.hint("unsafe-rerun", message, `${remedy} If each day has rows of its own, select them by {dt}.`);
  }
  if (source.kind !== "sql" && cron && cron.times.length > 1) {
    const message = `The table has no key, so it takes one result a day. A later run of that day FAILS if the ${noun} gives other rows.`;
    place.hint("unsafe-rerun", message, `${remedy} Or schedule it once a day.`);
  }
}

function checkWholePartition({ source, grain, cron }: SourceRuns, noun: string, place: Place): void {
  const text = sqlOf(source)?.text;
  if (text === undefined || (grain !== "MONTH" && grain !== "YEAR")) return;
  const equalsDay = EQUALS_DAY.test(text);
  // With one run for each partition, no run has the rows of another to replace.
  if (!equalsDay && (WIDENS_DAY.test(text) || (cron && runsPer(grain, cron).most === 1))) return;
  const unit = grain.toLowerCase();
  const selects = equalsDay ? "selects what equals it" : `does not widen it to its ${unit}`;
  const message = `Each run replaces a whole ${unit}, but {dt} is one day, and the ${noun} ${selects}. The rows of the other days would be LOST.`;
  const remedy = `Compare with DATE_TRUNC(DATE '{dt}', ${grain}), so that it gives the whole ${unit}, or partition by day.`;
  if (source.kind === "sql" && equalsDay) place.warn("invalid-source", message, remedy);
  else place.hint("unsafe-rerun", message, remedy);
}
