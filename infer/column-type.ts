/** The type that holds every value of a column as it is. Where two readings are possible, that is text. */
import { listOf, quote } from "../model/suggest.ts";
import type { FieldType } from "../model/types.ts";
import type { Advice } from "../rows/advice.ts";
import { columnMatcher } from "../rows/names.ts";
import { Names, snakeCase } from "./names.ts";
import type { Digits } from "./number-evidence.ts";
import type { Profile } from "./profile.ts";
import { type Spellings, USUAL_NULLS } from "./spellings.ts";
import { isCodeName, isIdName, isMoneyName } from "./vocabulary.ts";

export interface ColumnType {
  readonly type: FieldType;
  readonly mode?: "REPEATED";
  readonly fields?: readonly (ColumnType & { readonly name: string })[];
  /** Why it has this type, where that is not plain. */
  readonly note?: string;
  /** The note is worth the user's time now. */
  readonly isDoubtful?: boolean;
  /** The option that would settle the doubt. */
  readonly advice?: Advice;
}

/** At all levels of one column. More would make a long file, and soon pass BigQuery's limit. */
const MOST_MEMBERS = 200;

const TEXT: ColumnType = { type: "STRING" };
const doubtfulText = (note: string, advice?: Advice): ColumnType => ({ ...TEXT, note, isDoubtful: true, advice });
const resolvedBy = (option: Advice["option"], ...values: string[]): Advice => ({ option, values, lead: "To type it," });

/** Nothing, if no type holds the values. */
export function columnType(profile: Profile, name: string, spellings: Spellings): ColumnType | undefined {
  const { declared, kinds, item, members } = profile;
  if (declared?.type === "JSON" && !item && profile.fitsDeclared) return { type: "JSON" };
  if (item || members.size > 0 || kinds.has("list") || kinds.has("object"))
    return nestedType(profile, name, spellings) ?? (profile.fitsJson ? { type: "JSON" } : undefined);
  if (declared && profile.fitsDeclared) return { type: declared.type };
  if (kinds.has("bytes")) return kinds.size === 1 ? { type: "BYTES" } : undefined;
  if (profile.values === 0) return { ...TEXT, note: "guess: it has no value yet" };

  const typed = scalarType(profile, name, spellings);
  if (!typed && declared) return doubtfulText(`text, as a ${declared.type} cannot hold every value`);
  if (!typed) return profile.hasLeadingZero ? { ...TEXT, note: "text, to keep leading zeros" } : TEXT;
  const words = [...profile.words.keys()].filter((word) => ![...spellings.nulls, ...USUAL_NULLS].includes(word));
  if (words.length === 0 || typed.type === "STRING") return typed;
  return doubtfulText(
    `${typed.type} but for ${listOf(words.map(quote))}, which may be a value in another column`,
    resolvedBy("nulls", words[0] ?? ""),
  );
}

function nestedType(profile: Profile, name: string, spellings: Spellings): ColumnType | undefined {
  const { kinds, item, members } = profile;
  const isMixed = kinds.size > 1 || profile.blanks > 0 || (kinds.size === 1 && !kinds.has(item ? "list" : "object"));
  if (isMixed || !profile.fitsRecord) return undefined;
  if (item) {
    const type = columnType(item, name, spellings);
    const hasGaps = item.nulls > 0 || (item.blanks > 0 && type?.type !== "STRING");
    return !type || type.mode || hasGaps ? undefined : { ...type, mode: "REPEATED" };
  }
  const names = new Names();
  const fields = [...members].flatMap(([key, member]) => {
    const memberName = names.claim(snakeCase(key, "member"));
    const type = columnType(member, memberName, spellings);
    return type ? [{ ...type, name: memberName }] : [];
  });
  // A member has no `from`, so its key must lead to its name.
  const match = columnMatcher(fields);
  const isFound = [...members.keys()].every(
    (key, index) => fields[index] && match([key])[0]?.fields[0] === fields[index],
  );
  return isFound && fields.length > 0 && countMembers(fields) <= MOST_MEMBERS ? { type: "RECORD", fields } : undefined;
}

const countMembers = (fields: readonly ColumnType[] = []): number =>
  fields.reduce((sum, member) => sum + 1 + countMembers(member.fields), 0);

function scalarType(profile: Profile, name: string, spellings: Spellings): ColumnType | undefined {
  const { kinds, numbers, times, isUntyped } = profile;
  // JSON's quotes say that it is text.
  const isQuoted = !isUntyped && kinds.has("text");
  if (profile.fitsBoolean) return isQuoted ? undefined : { type: "BOOLEAN" };
  if (times.fitsTime) return { type: "TIME" };
  if (times.fitsDate) return isCodeName(name) ? undefined : dateType(profile, spellings);
  if (!numbers.fits || (isQuoted && !(isMoneyName(name) && numbers.point.hasDecimalMark))) return undefined;
  if (isCodeName(name) && (isUntyped || numbers.point.hasDecimalMark))
    return { ...TEXT, note: "guess: a code, not a number" };

  const { point, comma, open } = numbers;
  const example = open.comma ?? open.point;
  if (example && !spellings.mark && (open.comma !== undefined || comma.fits))
    return doubtfulText(
      `text, as ${quote(example)} may have a decimal mark or group thousands`,
      resolvedBy("decimal", "point", "comma"),
    );
  const digits = numbers[spellings.mark ?? "point"];
  if (!digits.fits) {
    const hasOtherMark = (digits === point ? comma : point).hasDecimalMark;
    return hasOtherMark ? doubtfulText("text, as its decimal mark is not that of the other columns") : undefined;
  }
  // A load would guess the mark of 1.250, and may refuse to.
  if (example && !spellings.read.decimal) return doubtfulText(`text, as the file has both decimal marks`);
  if (profile.hasHugeDouble) return point.fitsDouble ? { type: "FLOAT" } : undefined;
  return numberType(digits, name, numbers.isRespelled);
}

function numberType(digits: Digits, name: string, isRespelled: boolean): ColumnType | undefined {
  const { whole, fraction, hasDecimalMark, hasExponent, fitsInteger, fitsDouble } = digits;
  const isMoney = isMoneyName(name);
  if (isIdName(name) && (fraction > 0 || hasExponent || isRespelled)) return undefined;
  if (fraction === 0 && !hasExponent && (!hasDecimalMark || isIdName(name)) && !isMoney)
    return fitsInteger
      ? { type: "INTEGER", note: isRespelled ? "guess: its marks group thousands" : undefined }
      : { ...TEXT, note: "text, as it has too many digits for an INTEGER" };
  if (fraction <= 9 && whole <= 29) return { type: "NUMERIC" };
  // No sum of money has so many places. They are a double's, written out.
  if (fitsDouble && (!isMoney || fraction > 18)) return { type: "FLOAT" };
  // These are MySQL's limits.
  return fraction <= 30 && whole <= 35 ? { type: "BIGNUMERIC" } : fitsDouble ? { type: "FLOAT" } : undefined;
}

function dateType({ times }: Profile, { dateOrder }: Spellings): ColumnType {
  const { dmy, mdy, either } = times.orders;
  const contrary = dateOrder === "dmy" ? mdy : dateOrder === "mdy" ? dmy : dmy && mdy;
  if (contrary) return doubtfulText(`text, as ${quote(contrary)} has another order than other dates`);
  if (either && !dateOrder)
    return doubtfulText(
      `text, as ${quote(either)} may have the day or the month first`,
      resolvedBy("dateOrder", "dmy", "mdy"),
    );
  if (times.hasZoned && times.hasLocal) return doubtfulText("text, as only some of its times have a zone");
  if (times.hasZoned)
    return { type: "TIMESTAMP", note: times.hasOffset ? "kept in UTC, without the offset" : undefined };
  if (!times.isAllMidnight) return { type: "DATETIME" };
  return { type: "DATE", note: times.hasClock ? "guess: every time is midnight" : undefined };
}
