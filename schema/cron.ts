/**
 * Reads a schedule as croniter does, which is what Airflow runs. The cron parsers on npm differ from it in what they
 * take and in what they mean by it, so test/e2e/schema/cron.test.ts compares this one with croniter itself.
 */
import { quote } from "../model/suggest.ts";

export interface Cron {
  /** The minutes after midnight in UTC at which it runs, in order. */
  readonly times: readonly number[];
  runsOn(day: Date): boolean;
}

/** Thrown for text that is not written as a schedule. */
class Malformed extends Error {}

export const ONCE = "@once";
const DAY_MS = 86_400_000;

/** Dates fall on the same weekdays again after 28 years, so whatever a schedule ever does, it does in these. */
const CYCLE = [Date.UTC(2024, 0), Date.UTC(2052, 0)] as const;
let cycle: readonly Date[] | undefined;

const PRESETS = new Map([
  ["@hourly", "0 * * * *"],
  ["@daily", "0 0 * * *"],
  ["@midnight", "0 0 * * *"],
  ["@weekly", "0 0 * * 0"],
  ["@monthly", "0 0 1 * *"],
  ["@yearly", "0 0 1 1 *"],
  ["@annually", "0 0 1 1 *"],
]);

interface Part {
  readonly low: number;
  readonly high: number;
  readonly names?: readonly string[];
}

const MINUTE: Part = { low: 0, high: 59 };
const HOUR: Part = { low: 0, high: 23 };
const DAY: Part = { low: 1, high: 31 };
const MONTH: Part = { low: 1, high: 12, names: "jan feb mar apr may jun jul aug sep oct nov dec".split(" ") };
const WEEKDAY: Part = { low: 0, high: 6, names: "sun mon tue wed thu fri sat".split(" ") };

const RANGE = /^(?:\*|(\d+|[a-z]{3})(?:-(\d+|[a-z]{3}|l))?)(?:\/(0*[1-9]\d*))?$/;
const NTH_WEEKDAY = /^(?:(\d+(?:-\d+)?|[a-z]{3}(?:-[a-z]{3})?)#0*([1-5])|l(\d+))$/;
const NEAREST_WEEKDAY = /^(?:(\d+)w|w(\d+))$/;

/** Whether it is written as a schedule. Airflow may still be unable to run it: see `faultOf`. */
export function looksLikeSchedule(schedule: string): boolean {
  if (schedule === ONCE) return true;
  try {
    read(schedule);
    return true;
  } catch (error) {
    if (error instanceof Malformed) return false;
    throw error;
  }
}

/** Why Airflow could not run this schedule, as a sentence, or nothing if it can. */
export function faultOf(schedule: string): string | undefined {
  if (schedule === ONCE) return undefined;
  const { cron, clash } = looksLikeSchedule(schedule) ? read(schedule) : { clash: "it is no cron expression" };
  const fault = clash ?? (cycleDays().some((day) => cron?.runsOn(day)) ? undefined : "it names no date that exists");
  return fault && `Airflow cannot run the schedule ${quote(schedule)}: ${fault}.`;
}

/** Nothing for a schedule that does not repeat, or that Airflow could not run. */
export function cronOf(schedule: string | undefined): Cron | undefined {
  return schedule === undefined || schedule === ONCE || faultOf(schedule) ? undefined : read(schedule).cron;
}

/** The midnight in UTC of each day of one whole cycle of the calendar. */
export const cycleDays = (): readonly Date[] =>
  (cycle ??= steps(CYCLE[0], CYCLE[1] - DAY_MS, DAY_MS).map((time) => new Date(time)));

/** `clash` says why parts that are each well written do not go together. */
function read(schedule: string): { cron: Cron; clash?: string } {
  // This preset is Airflow's own, which heeds the letter case.
  const text = schedule === "@quarterly" ? "0 0 1 */3 *" : schedule.toLowerCase();
  const parts = (PRESETS.get(text) ?? text).trim().split(/\s+/);
  if (parts.length !== 5) throw new Malformed();
  const [minute = "", hour = "", day = "", month = "", weekday = ""] = parts;
  const [minutes, hours] = [valuesOf(minute.split(","), MINUTE), valuesOf(hour.split(","), HOUR)];
  const months = valuesOf(month.split(","), MONTH);
  const [days, weekdays] = [readDays(day), readWeekdays(weekday, day)];
  // Where both are plain lists, a day that either names is due. Otherwise a day must satisfy both.
  const isEither = days.isPlainList && weekdays.isPlainList;
  const runsOn = (date: Date): boolean =>
    months.has(date.getUTCMonth() + 1) &&
    (isEither ? days.has(date) || weekdays.has(date) : days.has(date) && weekdays.has(date));
  const times = [...hours].flatMap((one) => [...minutes].map((past) => one * 60 + past)).sort((a, b) => a - b);
  const isQuestionMarkListed = [day, weekday].some((part) => part !== "?" && part.includes("?"));
  return { cron: { times, runsOn }, clash: isQuestionMarkListed ? '"?" cannot be part of a list' : weekdays.clash };
}

interface DayPart {
  /** False with `*`, `?`, `#`, `w` or a last weekday. */
  readonly isPlainList: boolean;
  has(date: Date): boolean;
  readonly clash?: string;
}

const itemsOf = (part: string): string[] => part.split(",").map((item) => (item === "?" ? "*" : item));

const lastDayOf = (date: Date): number =>
  new Date(Date.UTC(date.getUTCFullYear(), date.getUTCMonth() + 1, 0)).getUTCDate();

function readDays(part: string): DayPart {
  const nearest = NEAREST_WEEKDAY.exec(part);
  if (nearest) {
    const wanted = numberOf(nearest[1] ?? nearest[2] ?? "", DAY);
    return { isPlainList: false, has: (date) => date.getUTCDate() === nearestWeekday(date, wanted) };
  }
  const items = itemsOf(part);
  const numbered = items.filter((item) => item !== "l");
  const days = valuesOf(numbered, DAY);
  return {
    isPlainList: !items.includes("*"),
    has: (date) => days.has(date.getUTCDate()) || (items.includes("l") && date.getUTCDate() === lastDayOf(date)),
  };
}

/** The day from Monday to Friday, in the month of `date`, that is nearest to the day `wanted`. */
function nearestWeekday(date: Date, wanted: number): number {
  const last = lastDayOf(date);
  const day = Math.min(wanted, last);
  const weekday = new Date(Date.UTC(date.getUTCFullYear(), date.getUTCMonth(), day)).getUTCDay();
  if (weekday === 6) return day > 1 ? day - 1 : day + 2;
  if (weekday === 0) return day < last ? day + 1 : day - 2;
  return day;
}

function readWeekdays(part: string, dayPart: string): DayPart {
  const items = itemsOf(part);
  const nths = items.flatMap((item) => {
    const [matched, days, nth, last] = NTH_WEEKDAY.exec(item) ?? [];
    return matched ? [...valuesOf([days ?? last ?? ""], WEEKDAY)].map((weekday) => ({ weekday, nth })) : [];
  });
  const plain = items.filter((item) => !NTH_WEEKDAY.test(item));
  const weekdays = valuesOf(plain, WEEKDAY);
  if (nths.length === 0) return { isPlainList: !items.includes("*"), has: (date) => weekdays.has(date.getUTCDay()) };

  const isNth = (date: Date, nth: string | undefined): boolean =>
    nth ? Math.ceil(date.getUTCDate() / 7) === Number(nth) : date.getUTCDate() + 7 > lastDayOf(date);
  const numbered = plain.filter((item) => item !== "*");
  const listed = valuesOf(numbered, WEEKDAY);
  const counted = new Set(nths.map(({ weekday }) => weekday));
  // croniter refuses plain days beside these, except that it ignores them in a list that it takes for the whole week.
  const isWholeWeek = new Set([...listed, ...counted]).size + Number(items.includes("*")) === 7;
  const isTwice = listed.size < 7 && [...listed].some((day) => counted.has(day));
  const isRefused = isWholeWeek ? isTwice && dayPart === "*" : isTwice || [...listed].some((day) => !counted.has(day));
  return {
    isPlainList: false,
    has: (date) => nths.some(({ weekday, nth }) => weekday === date.getUTCDay() && isNth(date, nth)),
    clash: isRefused ? 'a day of the week with "#" or "L" cannot be listed with plain ones' : undefined,
  };
}

function valuesOf(items: readonly string[], part: Part): Set<number> {
  return new Set(items.flatMap((item) => expand(item, part)));
}

function expand(item: string, part: Part): number[] {
  const [matched, from, to, every] = RANGE.exec(item) ?? [];
  if (!matched) throw new Malformed();
  const step = Number(every ?? 1);
  if (from === undefined) return steps(part.low, part.high, step);
  const first = numberOf(from, part);
  if (to === undefined) return every ? steps(first, part.high, step) : [first];
  if (to === "l" && part === DAY) return steps(first, part.high, step);
  const last = numberOf(to, part);
  if (first === last) return steps(part.low, part.high, step);
  if (first < last) return steps(first, last, step);
  // A range such as nov-feb wraps around, and keeps its stride.
  const before = steps(first, part.high, step);
  const overshoot = (before.at(-1) ?? first) + step - part.high - 1;
  return [...before, ...steps(part.low + overshoot, last, step)];
}

function steps(first: number, last: number, step: number): number[] {
  return Array.from({ length: Math.max(Math.floor((last - first) / step) + 1, 0) }, (_, index) => first + index * step);
}

function numberOf(text: string, part: Part): number {
  const value = part.names?.includes(text) ? part.names.indexOf(text) + part.low : Number(text);
  // Sunday is both 0 and 7.
  if (part === WEEKDAY && value === 7) return 0;
  if (value >= part.low && value <= part.high) return value;
  throw new Malformed();
}
