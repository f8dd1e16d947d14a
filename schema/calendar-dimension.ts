/** Day and Time dimensions: the generator's settings, and which of its columns fills each of the user's. */
import { formatDay, parseDay } from "../model/generate/calendar.ts";
import { CASTS, type GeneratedColumn } from "../model/generate/column.ts";
import { findHolidayPlace } from "../model/generate/holidays.ts";
import { countRows, generatedColumns, generateRows } from "../model/generate/index.ts";
import { mysqlLength } from "../model/mysql-types.ts";
import { didYouMean, listOf, quote } from "../model/suggest.ts";
import type { DayGenerator, Generator, TimeGenerator } from "../model/types.ts";
import { type Column, Columns, type ColumnUse, typeOf } from "./columns.ts";
import { compact, type SchemaContext, refuseKeys } from "./context.ts";
import type { DraftOf } from "./draft.ts";
import { readColumns } from "./fields.ts";
import { formatCount } from "../model/counts.ts";
import { LIMITS } from "./limits.ts";
import type { Place } from "./report.ts";

/** A generated dimension is read in two steps, since its key is found among its columns. */
export interface GeneratedParts {
  readonly columns: Columns;
  readonly finish: (key: ColumnUse | undefined) => Generator;
}

type Calendar = DayGenerator | TimeGenerator;
type Offered = ReadonlyMap<string, GeneratedColumn>;

const DAY_KEYS = ["from", "to", "week_starts_on", "fiscal_year_start", "locale", "holidays", "retail"] as const;
const COLUMN_OPTIONS = [
  [/holiday/, "holidays"],
  [/^retail_/, "retail"],
] as const;

/** The type that a dimension's name or key implies. */
export function calendarTypeOf({ name, key }: DraftOf<"dimension">): Calendar["type"] | undefined {
  const names = [name?.toLowerCase(), key?.toLowerCase()];
  return names.includes("day") || names.includes("date") ? "day" : names.includes("time") ? "time" : undefined;
}

export function readCalendar(draft: DraftOf<"dimension">, context: SchemaContext): GeneratedParts {
  const { place, schema } = draft;
  const settings = draft.generator ?? { place: place.at("generator") };
  const errorsBefore = place.report.errors;
  const generator = readGenerator(settings, settings.type ?? calendarTypeOf(draft));
  const offered = generatedColumns(generator);
  // With faulty settings, nobody knows which columns were meant to be on offer.
  const sound =
    place.report.errors === errorsBefore && draft.generator !== null && !Object.values(settings).includes(null);
  const columns =
    schema === undefined ? allColumns(offered, place, context) : readColumns(schema, place.at("schema"), context);
  if (!sound) columns.incomplete = true;
  return {
    columns,
    finish(key) {
      if (!sound) return generator;
      for (const column of columns.sound) {
        connect(column, offered, { isKey: column.field === key?.field, isLenient: draft.generator === undefined });
      }
      if (key?.field.from && !offered.get(key.field.from)?.unique) {
        const unique = [...offered]
          .filter(([, column]) => column.unique && column.type !== "TIME")
          .map(([name]) => name);
        const message = `${quote(key.field.name)} cannot be the key, since many rows share its value.`;
        key.place.error("invalid-key", message, `Make "key_field" a column filled from ${unique.join(" or ")}.`);
      }
      checkSizes(generator, columns.sound);
      return generator;
    },
  };
}

function readGenerator(draft: DraftOf<"generator">, type: Calendar["type"] | undefined): Calendar {
  const { place } = draft;
  if (!type && draft.type === undefined) {
    const remedy = 'Add "type: day" or "type: time". For any other dimension, write "rows" instead.';
    place.error("missing-key", 'The generator has no "type", and the name implies none.', remedy);
  }
  if (type === "time") {
    refuseKeys(draft, DAY_KEYS, "a Time dimension");
    return { type, grain: draft.grain ?? "minute" };
  }
  if (type) refuseKeys(draft, ["grain"], "a Day dimension");
  const generator: DayGenerator = compact({
    type: "day",
    from: draft.from ?? "2000-01-01",
    to: draft.to ?? "2049-12-31",
    weekStartsOn: draft.week_starts_on ?? "monday",
    fiscalYearStart: draft.fiscal_year_start ?? 1,
    locale: draft.locale ? readLocale(draft.locale, place.at("locale")) : "en",
    holidays: draft.holidays ? readHolidayPlace(draft.holidays, place.at("holidays")) : undefined,
    retail: draft.retail ?? undefined,
  });
  if (draft.from === null || draft.to === null) return generator;
  const days = countRows({ generator });
  const span = `The days from ${generator.from} to ${generator.to}`;
  const at = place.at(draft.to ? "to" : "from");
  if (days < 1) {
    at.error("invalid-generator", `${span} are none.`, 'Give a "to" that is not before "from".');
  } else if (days > LIMITS.days) {
    at.error(
      "too-large",
      `${span} are ${formatCount(days)} rows; the limit is ${formatCount(LIMITS.days)}.`,
      "Narrow it.",
    );
  }
  return generator;
}

/** An unknown locale is refused, since Intl would fall back to the machine's. */
function readLocale(written: string, place: Place): string {
  try {
    const [locale] = Intl.DateTimeFormat.supportedLocalesOf(written.replaceAll("_", "-"), { localeMatcher: "lookup" });
    if (locale) return locale;
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
  }
  place.error(
    "invalid-value",
    `${quote(written)} is not a known locale.`,
    "Write a language tag, such as de or pt-BR.",
  );
  return "en";
}

function readHolidayPlace(written: string, place: Place): string | undefined {
  const found = findHolidayPlace(written);
  if ("place" in found) return found.place;
  const hint = written.toUpperCase() === "UK" ? 'Did you mean "GB"? ' : "";
  const remedy = found.known[0]?.includes("-")
    ? `Write one of ${listOf(found.known, 60)}.`
    : `${hint}Write a country's ISO 3166 code, such as US, or a region's, such as DE-BY.`;
  place.error("invalid-value", `No holidays are known for ${quote(written)}.`, remedy);
  return undefined;
}

/** Only the key is REQUIRED, so that a later option's columns can be added in place. */
function allColumns(offered: Offered, place: Place, context: SchemaContext): Columns {
  context.count("columns", offered.size, place);
  const columns = new Columns();
  for (const [name, { type, description }] of offered) {
    columns.add(
      name,
      { place },
      { name, type, mode: columns.sound.length === 0 ? "REQUIRED" : "NULLABLE", description },
    );
  }
  return columns;
}

/** An eds file has no `generator` and columns of its own making; `isLenient` lets those stay empty. */
function connect(
  { field, draft }: Column,
  offered: Offered,
  { isKey, isLenient }: Record<"isKey" | "isLenient", boolean>,
): void {
  const { place } = draft;
  if (draft.from === null) return;
  if (Array.isArray(draft.from)) {
    place.at("from").error("invalid-value", '"from" is a list, but one generated column fills this.', "Name one.");
    return;
  }
  let from = (draft.from ?? field.name).toLowerCase();
  // The key is the generator's under any name, such as date_key.
  if (isKey && !draft.from && !offered.has(from)) [from = ""] = field.type === "DATE" ? ["date"] : offered.keys();
  const source = offered.get(from);
  const mayStayEmpty = isLenient && !draft.from && !isKey && field.mode !== "REQUIRED";
  const report = (at: Place, message: string, remedy: string): void => {
    if (mayStayEmpty) at.warn("not-generated", `${message} It stays empty.`, remedy);
    else at.error("invalid-generator", message, remedy);
  };
  if (!source) {
    const option = offered.has("day_key") && COLUMN_OPTIONS.find(([names]) => names.test(from))?.[1];
    const hint = option && !offered.has(option === "retail" ? "retail_year" : "is_holiday");
    const remedy = hint
      ? `Add "${option}" to the generator.`
      : `${didYouMean(from, offered.keys())}Use "from" with one of ${listOf(offered.keys(), Infinity)}.`;
    report(place.at(draft.from ? "from" : "name"), `The generator has no column ${quote(from)}.`, remedy);
    return;
  }
  const casts = CASTS[source.type] ?? {};
  if (field.mode === "REPEATED" || !(field.type in casts)) {
    const message = `${quote(field.name)} is ${typeOf(field)}, but the generator's ${from} is ${source.type}.`;
    report(place.at("type"), message, `Give it one of the types ${Object.keys(casts).join(", ")}.`);
  } else if (source.nullable && field.mode === "REQUIRED") {
    report(place, `${quote(field.name)} is REQUIRED, but most rows have no ${from}.`, "Make it NULLABLE.");
  } else {
    field.from = from;
  }
}

/** Only columns that the user limited can be too small, so only they cost a run of the generator. */
function checkSizes(generator: Calendar, columns: readonly Column[]): void {
  const limited = columns.filter(({ field }) => field.from && (field.length ?? field.maxLength ?? field.precision));
  if (limited.length === 0) return;
  // Each generated column is measured once, however many of the user's it fills.
  const longest = new Map(limited.map(({ field }) => [field.from ?? "", ""]));
  const fields = [...longest.keys()].map((from) => ({ name: from, type: "STRING", mode: "NULLABLE", from }) as const);
  for (const row of generateRows({
    generator: longest.has("holiday_name") ? generator : lastYears(generator),
    fields,
  })) {
    for (const [from, value] of longest)
      if (String(row[from] ?? "").length > value.length) longest.set(from, String(row[from]));
  }
  for (const { field, draft } of limited) {
    const value = longest.get(field.from ?? "") ?? "";
    const room = field.precision
      ? field.precision - (field.scale ?? 0)
      : Math.min(mysqlLength(field), field.maxLength ?? Infinity);
    const needed = [...value].length;
    if (needed <= room) continue;
    const remedy = field.precision ? `Allow ${needed} digits before the point.` : `Allow ${needed} characters.`;
    draft.place.error("invalid-generator", `${quote(field.name)} is too small for ${quote(value)}.`, remedy);
  }
}

/** Apart from holidays, the longest value of each column comes round every year. */
function lastYears(generator: Calendar): Calendar {
  if (generator.type === "time") return generator;
  return { ...generator, from: formatDay(Math.max(parseDay(generator.from), parseDay(generator.to) - 800)) };
}
