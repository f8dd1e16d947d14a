/** Whether a schedule can run, and whether its runs cover each date once, after that date has ended. */
import { datedBy, datedUpstreamOf, replacedPartition } from "../../model/dates.ts";
import type { Model, Source, StagedTable, Table, TimeGrain } from "../../model/types.ts";
import { sqlOf } from "../../model/upstream.ts";
import type { WriteMode } from "../../model/write-mode.ts";
import { type Cron, cronOf, cycleDays, faultOf } from "../cron.ts";
import type { Place } from "../report.ts";

/** The runs of one table's source. */
export interface SourceRuns {
  readonly table: StagedTable;
  readonly source: Source;
  readonly mode: WriteMode;
  /** How much time one run covers, if its date selects the rows. */
  readonly grain: TimeGrain | undefined;
  /** Absent if they do not repeat. */
  readonly cron: Cron | undefined;
}

/** Four years show every pattern that a schedule is likely to have. */
const firstYears = (): readonly Date[] => cycleDays().slice(0, 1461);

export function checkSchedule(runs: SourceRuns, model: Model, place: Place): void {
  const { source, grain, cron } = runs;
  const fault = source.schedule === undefined ? undefined : faultOf(source.schedule);
  if (fault) {
    const remedy = 'Correct it, or remove "schedule" if only `starform run` is to start the source.';
    place[place.report.needsAirflow ? "error" : "hint"]("invalid-schedule", fault, remedy);
  }
  if (!grain || !cron) return;
  if (sqlOf(source)) checkSkippedDates(cron, grain, place);
  if (model.timeZone && !isDatedInUtc(runs)) checkDayHasEnded(cron, grain, model.timeZone, place);
  for (const upstream of datedUpstreamOf(model, runs.table)) checkKeepsUp(upstream, grain, place);
}

/** The fewest and the most runs that one hour, day, month or year has. */
export function runsPer(grain: TimeGrain, { times, runsOn }: Cron): { fewest: number; most: number } {
  const counts = new Map<number, number>();
  for (const day of firstYears()) {
    const year = day.getUTCFullYear();
    const period = grain === "YEAR" ? year : grain === "MONTH" ? year * 12 + day.getUTCMonth() : day.getTime();
    counts.set(period, (counts.get(period) ?? 0) + Number(runsOn(day)));
  }
  const inHours = Array.from(
    { length: 24 },
    (_, hour) => times.filter((time) => Math.floor(time / 60) === hour).length,
  );
  const [days, each] = [new Set(counts.values()), grain === "HOUR" ? inHours : [times.length]];
  return { fewest: Math.min(...days) * Math.min(...each), most: Math.max(...days) * Math.max(...each) };
}

/** SQL that was written for its schedule may cover the whole period between two runs. */
function checkSkippedDates(cron: Cron, grain: TimeGrain, place: Place): void {
  if (grain === "YEAR" || runsPer(grain, cron).fewest > 0) return;
  const unit = grain.toLowerCase();
  place.hint(
    "skipped-dates",
    `The schedule leaves out ${unit}s, and the DAG runs this query for each of those too, with that ${unit} as {dt}. If the query covers more than one ${unit}, its rows are COUNTED SEVERAL TIMES.`,
    `Make it select only the ${unit} of {dt}. To end this notice, schedule it every ${unit}.`,
  );
}

/** A DAG computes a date only when the tables that it reads have all of it, and its runs succeed while it waits. */
function checkKeepsUp(upstream: Table, grain: TimeGrain, place: Place): void {
  const theirs = datedBy(upstream);
  const isCoarser = theirs === "YEAR" ? grain !== "YEAR" : theirs === "MONTH" && (grain === "DAY" || grain === "HOUR");
  if (!theirs || !isCoarser || !cronOf(upstream.source?.schedule)) return;
  const [own, unit] = [grain.toLowerCase(), theirs.toLowerCase()];
  place.hint(
    "coarser-upstream",
    `${upstream.table} is computed a ${unit} at a time, so the DAG computes this table's ${own}s only once their ${unit} has ended.`,
    `Partition ${upstream.table} by ${own}, or read the table that it is made from.`,
  );
}

/** An hour is whole when it ends, and BigQuery cuts the partitions of a TIMESTAMP in UTC. */
function isDatedInUtc({ table, mode, grain }: SourceRuns): boolean {
  const field = mode === "partition" ? replacedPartition(table)?.field : undefined;
  return grain === "HOUR" || table.fields.some(({ name, type }) => name === field && type === "TIMESTAMP");
}

/** The last run for a date is the first one after that date has ended in UTC. West of Greenwich, it may not have ended yet. */
function checkDayHasEnded(
  { times: [first = 0], runsOn }: Cron,
  grain: TimeGrain,
  timeZone: string,
  place: Place,
): void {
  const closes = (day: Date): boolean =>
    grain === "DAY" || (day.getUTCDate() === 1 && (grain === "MONTH" || day.getUTCMonth() === 0));
  const clock = new Intl.DateTimeFormat("en", { timeZone, timeZoneName: "longOffset" });
  // One day of each month shows both summer and winter.
  const days = firstYears().filter((day) => closes(day) && runsOn(day));
  const samples = [...new Map(days.map((day) => [day.getUTCMonth(), day])).values()];
  const ends = Math.max(0, ...samples.map((day) => minutesBehindUtc(clock, day)));
  if (first >= ends) return;
  const unit = grain.toLowerCase();
  place.hint(
    "early-schedule",
    `The last run for each {dt} starts at ${timeOfDay(first)} UTC, but in ${timeZone} that ${unit} lasts until as late as ${timeOfDay(ends)} UTC. If {dt} selects a local ${unit}, the rows that come in between are LOST.`,
    `A schedule is in UTC. Put its first run of the day at ${timeOfDay(ends)} or later.`,
  );
}

function minutesBehindUtc(clock: Intl.DateTimeFormat, moment: Date): number {
  const [, hours = 0, minutes = 0] = /GMT-(\d+):(\d+)/.exec(clock.format(moment)) ?? [];
  return Number(hours) * 60 + Number(minutes);
}

const timeOfDay = (minutes: number): string => new Date(minutes * 60_000).toISOString().slice(11, 16);
