/** Which columns hold the ids of which tables: by their names where the values agree, and else by values alone. */
import type { DraftTable, DraftColumn } from "./draft.ts";
import { canBeId, isDate, isOwnId, namesNoun } from "./keys.ts";
import { idStem, isAgentName, isIdName, isMeasureName, isPeopleName, isSuperiorName } from "./vocabulary.ts";

export interface Link {
  readonly table: DraftTable;
  readonly column: DraftColumn;
  readonly parent: DraftTable;
  readonly id: DraftColumn;
  /** How much of the column's distinct values the parent has, from 0 to 1. */
  readonly share: number;
  readonly by: "name" | "hint" | "values";
}

type Pair = Omit<Link, "by">;

const RANK = { name: 2, hint: 1, values: 0 };
/** A table that refers to itself is held in memory while it loads. */
const MOST_ROWS_OF_A_TREE = 500_000;
const MOST_ROUTES = 150;

export interface Links {
  readonly links: readonly Link[];
  /** What looked like a reference and was not made one. */
  readonly doubts: ReadonlyMap<DraftColumn, string>;
}

/** Each column gets one parent, each parent one id, and only a table's link to itself may close a circle. */
export function findLinks(tables: readonly DraftTable[], ids: ReadonlyMap<DraftTable, readonly DraftColumn[]>): Links {
  const children = tables.flatMap((table) => table.columns.filter(canRefer).map((column) => ({ table, column })));
  const wanted = new Set(children.flatMap(({ column }) => [...column.prints.sample.prints]));
  const doubts = new Map<DraftColumn, string>();
  const possible: Link[] = [];
  for (const [parent, candidates] of ids) {
    for (const id of candidates) {
      const held = id.prints.among(wanted);
      for (const { table, column } of children) {
        if (column === id || isOwnId(column, table, tables) || !haveOneSpelling(column, id)) continue;
        if (table === parent && table.rows > MOST_ROWS_OF_A_TREE) continue;
        const prints = [...column.prints.sample.prints];
        const pair = {
          table,
          column,
          parent,
          id,
          share: prints.filter((print) => held.has(print)).length / prints.length,
        };
        const by = evidenceOf(pair, tables);
        if (by) possible.push({ ...pair, by });
        else if (isNamedFor(pair) && isIdName(column.meaning) && id === candidates[0] && table !== parent)
          doubts.set(column, `named like the id of ${parent.name}, which has too few of its values`);
      }
    }
  }

  const score = ({ by, share }: Link): number => RANK[by] * 2 + (share || 0);
  const links: Link[] = [];
  const reaches = (from: DraftTable, to: DraftTable): boolean =>
    from === to || links.some((link) => link.table === from && link.parent !== from && reaches(link.parent, to));
  const ambiguous = new Set<DraftColumn>();
  for (const link of possible.sort((a, b) => score(b) - score(a) || a.parent.rows - b.parent.rows)) {
    const { table, column, parent, id } = link;
    if (ambiguous.has(column) || links.some((other) => other.column === column)) continue;
    const rival = possible.find(
      (other) => other.column === column && other.parent !== parent && score(other) === score(link),
    );
    if (rival && link.by !== "name") {
      ambiguous.add(column);
      doubts.set(column, `its values fit both ${parent.name} and ${rival.parent.name}, so it refers to neither`);
    } else if (links.some((other) => other.parent === parent && other.id !== id)) {
      doubts.set(column, `it holds ${parent.name}'s ${id.name}, but that table is found by another column`);
    } else if (table !== parent && reaches(parent, table)) {
      doubts.set(column, `it could refer to ${parent.name}, which already leads to this table`);
    } else if (hasTooManyRoutes([...links, link])) {
      doubts.set(column, `it could refer to ${parent.name}, but a wide view would then join too many tables`);
    } else {
      links.push(link);
      doubts.delete(column);
    }
  }
  return { links, doubts };
}

/** A wide view follows every route, and routes multiply. */
function hasTooManyRoutes(links: readonly Link[]): boolean {
  const byTable = Map.groupBy(links, ({ table }) => table);
  const known = new Map<DraftTable, number>();
  function routesFrom(table: DraftTable): number {
    let routes = known.get(table);
    if (routes !== undefined) return routes;
    const { true: loops = [], false: others = [] } = Object.groupBy(
      byTable.get(table) ?? [],
      ({ parent }) => `${parent === table}`,
    );
    const visits = loops.reduce((count, _, index) => 1 + count * (index + 1), 1);
    routes =
      visits * others.reduce((sum, { parent }) => sum + routesFrom(parent), 1 + table.columns.filter(isDate).length);
    known.set(table, routes);
    return routes;
  }
  return [...byTable.keys()].some((table) => routesFrom(table) > MOST_ROUTES);
}

/** A column of ids with NULLs among them often comes as 12.0. */
function canRefer(column: DraftColumn): boolean {
  const { type, profile, meaning } = column;
  const { point, isRespelled } = profile.numbers;
  const isWhole = point.fits && point.fraction === 0 && point.fitsInteger && !isRespelled && !profile.hasHugeDouble;
  const isFloated = !type.mode && (type.type === "FLOAT" || type.type === "NUMERIC") && isWhole;
  return !isMeasureName(meaning) && !meaning.startsWith("unnamed_") && (canBeId(column) || isFloated);
}

/** If either is text, both become text, and 12.0 would then miss 12. */
function haveOneSpelling(...columns: DraftColumn[]): boolean {
  const isText = ({ type, profile }: DraftColumn): boolean => type.type === "STRING" && profile.values > 0;
  return (
    !columns.some(isText) || columns.every((column) => isText(column) || !column.profile.numbers.point.hasDecimalMark)
  );
}

function isNamedFor({ column: { meaning }, parent, id }: Pair): boolean {
  const words = meaning.split("_");
  const endings = words.map((_, at) => words.slice(at).join("_"));
  const isTelling = idStem(id.meaning) !== "" && id.meaning !== "name";
  return (
    endings.some((ending) => namesNoun(ending, parent.noun) || (isTelling && ending === id.meaning)) ||
    (meaning === "sku" && id.meaning === "sku")
  );
}

function evidenceOf(pair: Pair, tables: readonly DraftTable[]): Link["by"] | undefined {
  const { table, column, parent, id, share } = pair;
  const { meaning, profile } = column;
  const isEmpty = Number.isNaN(share) || parent.rows === 0;
  if (isNamedFor(pair)) {
    // The unique `name` or `code` of a table is often like its id, and refers to nothing.
    if (table === parent && column.isFull && !isSuperiorName(meaning)) return undefined;
    if (isIdName(meaning) ? isEmpty || share >= 0.2 : share >= 0.8) return "name";
  }
  if (isEmpty || share < 0.9) return undefined;
  if (table === parent) return isSuperiorName(meaning) ? "hint" : undefined;
  if (isIdName(meaning) && tables.some(({ noun }) => namesNoun(meaning, noun))) return undefined;
  if (isAgentName(meaning) && isPeopleName(parent.noun) && !isPeopleName(table.noun)) return "hint";

  const { distinct } = column.prints.sample;
  const isRepeated = distinct < 0.95 * profile.values;
  if (!id.profile.numbers.fits) {
    // Letters such as A and B turn up anywhere, and two lists of the same names need not be parent and child.
    const isDistinctive = id.profile.longest > 1 && distinct > 1;
    return isDistinctive && (isRepeated || column !== table.columns[0]) ? "values" : undefined;
  }
  // Small numbers are among any table's ids, so more must speak for them.
  if (share < 1) return undefined;
  const coverage = distinct / parent.rows;
  const sharesStem = meaning.split("_").some((word) => word.length >= 4 && parent.noun.startsWith(word));
  if (sharesStem && coverage >= 0.5) return "hint";
  const [own, theirs] = [profile.numbers, id.profile.numbers];
  if (meaning !== "" && theirs.least >= 1000 && distinct >= 3 && (isIdName(meaning) || coverage >= 0.5))
    return "values";
  const spansIds = own.most - own.least >= 0.9 * (theirs.most - theirs.least) && coverage >= 0.6;
  return spansIds && isRepeated && !isIdName(meaning) && parent.rows >= (meaning === "" ? 5 : 20)
    ? "values"
    : undefined;
}
