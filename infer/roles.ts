/** What each table is in the star: a dimension or a fact, with which key and which references. */
import { listOf } from "../model/suggest.ts";
import type { DraftTable, DraftColumn } from "./draft.ts";
import { candidateIds, compositeKey, isDate, isOwnId } from "./keys.ts";
import { findLinks, type Link } from "./links.ts";
import { type Lengths, mysqlLengths } from "./mysql-fit.ts";
import { isBookkeepingName, isIdName, isMeasureName, isPeopleName } from "./vocabulary.ts";

export interface Role {
  readonly table: DraftTable;
  /** Only a dimension has them. */
  readonly lengths?: Lengths;
  readonly key: readonly DraftColumn[];
  readonly links: readonly Link[];
  /** The other tables that refer to it. */
  readonly referrers: readonly DraftTable[];
  /** The columns that are worth a reference to Day. */
  readonly days: readonly DraftColumn[];
  readonly columnDoubts: ReadonlyMap<DraftColumn, string>;
  readonly doubts: readonly string[];
}

const isMeasure = ({ type: { type, mode }, meaning }: DraftColumn): boolean =>
  !mode &&
  !isIdName(meaning) &&
  (["NUMERIC", "BIGNUMERIC", "FLOAT"].includes(type) || (type === "INTEGER" && isMeasureName(meaning)));

const isEventDate = (column: DraftColumn): boolean => isDate(column) && !isBookkeepingName(column.meaning);

export function rolesOf(tables: readonly DraftTable[]): Role[] {
  const ids = new Map(tables.map((table) => [table, candidateIds(table, tables)]));
  const fits = new Map(tables.map((table) => [table, ids.get(table)?.length ? mysqlLengths(table) : undefined]));
  const found = findLinks(tables, new Map([...ids].filter(([table]) => fits.get(table))));

  return tables.map((table): Role => {
    const own = found.links.filter((link) => link.table === table);
    const outward = own.filter(({ parent }) => parent !== table);
    const inward = found.links.filter(({ parent }) => parent === table);
    const referrers = [...new Set(inward.map((link) => link.table))].filter((other) => other !== table);
    const id = inward[0]?.id ?? ids.get(table)?.find((column) => isOwnId(column, table, tables));
    const key = id ? [id] : compositeKey(table, new Map(outward.map(({ column, parent }) => [column, parent.noun])));

    const dates = table.columns.filter(isEventDate);
    const isEvents = outward.length > 0 && dates.length > 0 && !isPeopleName(table.noun);
    const isList = outward.length === 0 && dates.length === 0 && !table.columns.some(isMeasure);
    const isDimension = referrers.length > 0 || (inward.length > 0 && !isEvents) || (id !== undefined && isList);
    const lengths = isDimension ? fits.get(table) : undefined;

    const doubts: string[] = [];
    const failed = id ? undefined : table.columns.find((column) => isOwnId(column, table, tables));
    if (failed)
      doubts.push(
        `${failed.name} is not its key, as ${failed.isFull ? "a value repeats" : "a row has none"}, so nothing can refer to it.`,
      );
    if (id && !isOwnId(id, table, tables) && id.meaning !== "")
      doubts.push(`${id.name} is taken for its id. If a value may come twice, one row would replace the other.`);
    if (id && !fits.get(table))
      doubts.push("MySQL cannot hold its rows, so it is no dimension, and nothing refers to it.");
    const measures = table.columns.filter((column) => isMeasure(column) && !own.some((link) => link.column === column));
    if (referrers.length > 0 && isEvents && measures.length > 0) {
      const names = listOf(
        measures.map(({ name }) => name),
        3,
      );
      doubts.push(`Sum ${names} in this table: a wide view repeats it for each row of ${referrers[0]?.name}.`);
    }
    const days = !lengths || isEvents ? dates : [];
    return { table, lengths, key, links: lengths ? own : outward, referrers, days, columnDoubts: found.doubts, doubts };
  });
}
