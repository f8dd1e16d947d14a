/**
 * Which columns identify a table's rows. To be unique today is not enough: under a key that holds by chance,
 * tomorrow's rows would replace today's. So a name, a reference or the odds must speak for it too.
 */
import type { DraftTable, DraftColumn } from "./draft.ts";
import { Fingerprints } from "./fingerprints.ts";
import { idStem, isIdName, isLineName, isMeasureName } from "./vocabulary.ts";

/** Chance gives no repeat, where this many are to be expected, once in 20,000 times. */
const CONVINCING_REPEATS = 10;
const MOST_PARTS_TRIED = 6;

export const isDate = ({ type: { type, mode } }: DraftColumn): boolean =>
  !mode && (type === "DATE" || type === "DATETIME" || type === "TIMESTAMP");

export function canBeId({ type: { type, mode }, profile }: DraftColumn): boolean {
  if (mode || !profile.canIdentify) return false;
  return type === "STRING" || (type === "INTEGER" && !profile.numbers.isRespelled);
}

const squeezed = (name: string): string => name.replaceAll("_", "");

/** `customer_id`, `customerid` and `custkey` all name a customer. */
export function namesNoun(meaning: string, noun: string): boolean {
  const [stem, whole] = [squeezed(idStem(meaning)), squeezed(noun)];
  if (squeezed(meaning) === `${whole}id` || stem === whole || stem === `${whole}s`) return true;
  const isOfParts = noun.includes("_") || /.(?:line|item|detail)$/.test(noun);
  return isIdName(meaning) && stem.length >= 3 && whole.startsWith(stem) && !isOfParts;
}

/** Its name says that it is the table's own id. */
export function isOwnId(column: DraftColumn, table: DraftTable, all: readonly DraftTable[]): boolean {
  const { meaning } = column;
  if (isOthersId(column, table, all)) return false;
  if (/^(?:id|uuid|guid|pk)$/.test(meaning)) return true;
  const nouns = [table.noun, table.noun.replace(/^.*_/, "")];
  if (/^(?:key|code|sku)$/.test(meaning)) return column === table.columns[0];
  return (isIdName(meaning) || meaning.endsWith("id")) && nouns.some((noun) => namesNoun(meaning, noun));
}

function isOthersId({ meaning }: DraftColumn, table: DraftTable, all: readonly DraftTable[]): boolean {
  const named = all.filter(({ noun }) => namesNoun(meaning, noun));
  const exact = named.filter(({ noun }) => squeezed(noun) === squeezed(idStem(meaning)));
  return named.length > 0 && !(exact.length > 0 ? exact : named).includes(table);
}

const isUnique = (columns: readonly DraftColumn[], { rows }: DraftTable): boolean =>
  columns.every(({ isFull }) => isFull) &&
  Fingerprints.areUnique(
    columns.map(({ prints }) => prints),
    rows,
  );

/** A first column of numbers is as often a count or a value as an id. */
const isLabel = ({ type, meaning }: DraftColumn, { noun }: DraftTable): boolean =>
  type.type === "STRING" || meaning === "" || meaning.endsWith("id") || namesNoun(meaning, noun);

/** The unique columns that another table might refer to, the table's own ids first. */
export function candidateIds(table: DraftTable, all: readonly DraftTable[]): DraftColumn[] {
  // Among a few sales, each customer may well come once.
  const fewest = table.columns.some(isDate) && table.columns.some(({ meaning }) => isMeasureName(meaning)) ? 100 : 2;
  const isPlausible = (column: DraftColumn, index: number): boolean =>
    canBeId(column) &&
    !column.meaning.startsWith("unnamed_") &&
    !isMeasureName(column.meaning) &&
    !isOthersId(column, table, all) &&
    (isOwnId(column, table, all) ||
      (table.rows >= fewest && (isIdName(column.meaning) || (index === 0 && isLabel(column, table)))));
  return table.columns
    .filter((column, index) => isPlausible(column, index) && isUnique([column], table))
    .sort((a, b) => Number(isOwnId(b, table, all)) - Number(isOwnId(a, table, all)));
}

/** Two or three columns, for a table with no id of its own. `parents` gives the noun that a column refers to. */
export function compositeKey(table: DraftTable, parents: ReadonlyMap<DraftColumn, string>): DraftColumn[] {
  const isPart = (column: DraftColumn): boolean => {
    const { meaning, type, profile } = column;
    if (isDate(column)) return type.type === "DATE" && !profile.times.isRespelled;
    const isNameless = meaning === "" && type.type === "INTEGER";
    return canBeId(column) && (parents.has(column) || isIdName(meaning) || isLineName(meaning) || isNameless);
  };
  const parts = table.columns
    .filter((column) => column.isFull && isPart(column))
    .slice(0, MOST_PARTS_TRIED)
    .filter((column) => !isUnique([column], table));
  const pairs = parts.flatMap((first, at) => parts.slice(at + 1).map((second) => [first, second]));
  const triples = pairs.flatMap((pair) =>
    parts.slice(parts.indexOf(pair[1] as DraftColumn) + 1).map((third) => [...pair, third]),
  );

  // The lines of an order, whose table is named after it or numbers them.
  const isLines = ([first, second]: readonly DraftColumn[]): boolean => {
    if (!first || !second || first !== parts[0] || isDate(first)) return false;
    if (isLineName(second.meaning) && second.type.type === "INTEGER") return true;
    const parent = parents.get(first);
    return parent !== undefined && table.name.startsWith(parent) && parents.has(second) && !table.columns.some(isDate);
  };
  const isNoChance = (key: readonly DraftColumn[]): boolean =>
    key.reduce((repeats, { prints }) => repeats / prints.sample.distinct, table.rows ** 2 / 2) >= CONVINCING_REPEATS;
  const numbered = pairs
    .filter(isLines)
    .sort((a, b) => Number(isLineName(b[1]?.meaning ?? "")) - Number(isLineName(a[1]?.meaning ?? "")));
  return [...numbered, ...[...pairs, ...triples].filter(isNoChance)].find((key) => isUnique(key, table)) ?? [];
}
