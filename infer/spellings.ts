/** How a table writes NULL, decimals and dates. A load has one setting of each for all its columns. */
import { listOf, quote } from "../model/suggest.ts";
import type { ReadOptions } from "../model/types.ts";
import type { DecimalMark } from "./number-evidence.ts";
import type { Profile } from "./profile.ts";
import type { Survey } from "./survey.ts";

export interface Spellings {
  readonly nulls: readonly string[];
  /** Absent where the file leaves it open. */
  readonly mark?: DecimalMark;
  readonly dateOrder?: "dmy" | "mdy";
  /** What of this belongs in `read`. */
  readonly read: ReadOptions;
  readonly guesses: readonly string[];
}

/** In a column of any type but text, a load takes these for NULL unasked. */
export const USUAL_NULLS = ["NULL", "null", "\\N"];

const isTyped = ({ values, numbers, times, fitsBoolean }: Profile): boolean =>
  values > 0 && (numbers.fits || times.fitsDate || times.fitsTime || fitsBoolean);

/** `folder` is every table, since one exporter has most likely written them all. */
export function spellingsOf(survey: Survey, folder: readonly Survey[], given: ReadOptions): Spellings {
  const profiles = profilesOf(survey);
  const all = folder.flatMap(profilesOf);
  const guesses: string[] = [];

  const found = [...new Set(profiles.flatMap(({ words }) => [...words.keys()]))];
  const told = [...(given.nulls ?? []), ...(survey.read.nulls ?? [])];
  const guessed = found.filter((word) => !told.includes(word) && meansNull(word, profiles, all));
  if (guessed.length > 0) guesses.push(`${listOf(guessed.map(quote))} means NULL, in every column`);
  const nulls = [...told, ...guessed];

  const marks = marksShownBy(profiles);
  const isContinental = survey.layout.hasSemicolons || profiles.some(hasDottedDates);
  const hasOpenComma = profiles.some(({ numbers }) => numbers.fits && numbers.open.comma);
  const usual = isContinental || hasOpenComma ? undefined : "point";
  const mark = given.decimal ?? (marks.length > 1 ? undefined : (marks[0] ?? usual));
  const isOpen = profiles.some(({ numbers }) => numbers.fits && (numbers.open.comma ?? numbers.open.point));
  const decimal = given.decimal ?? (mark === "comma" || isOpen ? mark : undefined);
  if (mark === "comma" && !given.decimal) guesses.push("numbers have decimal commas");

  const own = ordersShownBy(profiles);
  const order = own.length === 1 ? own[0] : own.length === 0 && profiles.some(hasDottedDates) ? "dmy" : undefined;
  const isNeeded = own.length > 0 || profiles.some(({ times }) => times.fitsDate && times.orders.either);
  const dateOrder = given.dateOrder ?? (isNeeded ? order : undefined);
  if (dateOrder && !given.dateOrder && own.length === 0) guesses.push("dates with dots have the day first");

  return { nulls, mark, dateOrder, guesses, read: { nulls: nulls.length > 0 ? nulls : undefined, decimal, dateOrder } };
}

function profilesOf({ columns }: Survey): Profile[] {
  const withNested = (profile: Profile): Profile[] => [
    profile,
    ...[...profile.members.values(), ...(profile.item ? [profile.item] : [])].flatMap(withNested),
  ];
  return columns.flatMap(({ profile }) => withNested(profile));
}

function meansNull(word: string, profiles: readonly Profile[], all: readonly Profile[]): boolean {
  const isProof = (profile: Profile): boolean => isTyped(profile) && profile.words.has(word);
  const inText = profiles.filter((profile) => profile.words.has(word) && profile.values > 0 && !isTyped(profile));
  // NA is also Namibia and North America, and None a choice among others.
  const isValue = ({ longest }: Profile): boolean => word === "None" || (word === "NA" && longest <= 4);
  if (inText.some(isValue)) return false;
  if (profiles.some(isProof)) return true;
  // An exporter that leaves cells empty has no need of a word.
  const isCommon = word === "NULL" && profiles.reduce((sum, { words }) => sum + (words.get(word) ?? 0), 0) > 2;
  return word === "\\N" || ((isCommon || all.some(isProof)) && profiles.every(({ nulls }) => nulls === 0));
}

const marksShownBy = (profiles: readonly Profile[]): DecimalMark[] =>
  (["point", "comma"] as const).filter((mark) =>
    profiles.some(({ numbers, isUntyped }) => {
      // 192.168.100.200 is no proof of a decimal comma.
      const isProof = numbers.point.fits !== numbers.comma.fits && (mark === "point" || numbers.comma.hasDecimalMark);
      return isUntyped && numbers[mark].fits && isProof;
    }),
  );

const ordersShownBy = (profiles: readonly Profile[]): ("dmy" | "mdy")[] =>
  (["dmy", "mdy"] as const).filter((order) => profiles.some(({ times }) => times.fitsDate && times.orders[order]));

const hasDottedDates = ({ times: { fitsDate, orders } }: Profile): boolean =>
  fitsDate && /^\d+\.\d+\./.test(orders.dmy ?? orders.either ?? "");
