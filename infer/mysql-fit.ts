/** A dimension also lives in MySQL, whose rows have limits that BigQuery's do not. */
import { parseModel } from "../schema/load.ts";
import { SchemaError } from "../schema/problems.ts";
import type { DraftTable, DraftColumn } from "./draft.ts";
import { canBeId, isDate } from "./keys.ts";
import { isIdName } from "./vocabulary.ts";

/** A column this long is kept outside the row. */
const OUTSIDE = 100_000;

export type Lengths = (column: DraftColumn) => number | undefined;

/** At least twice the longest value, for tomorrow's. Nothing where the default of 255 is that. */
const roomy: Lengths = ({ type: { type, mode }, profile: { longest } }) => {
  if (mode || (type !== "STRING" && type !== "BYTES") || longest < 128) return undefined;
  return longest <= 500 ? 1000 : Math.max(OUTSIDE, 10 ** Math.ceil(Math.log10(2 * longest)));
};

const outside: Lengths = (column) =>
  column.type.type === "STRING" && !column.type.mode ? Math.max(OUTSIDE, roomy(column) ?? 0) : roomy(column);

/** The `length` of each column under which the table fits, if there is one. */
export function mysqlLengths(table: DraftTable): Lengths | undefined {
  if (!table.columns.every(({ profile }) => profile.fitsMysql)) return undefined;
  return [roomy, outside].find((lengths) => isValid(table, lengths));
}

function isValid({ columns }: DraftTable, lengths: Lengths): boolean {
  const own = columns.map((column, index) => {
    const { type, mode } = column.type;
    return { name: `c${index}`, type: mode || type === "RECORD" ? "JSON" : type, length: lengths(column) };
  });
  const references = columns.filter((column) => isDate(column) || (canBeId(column) && isIdName(column.meaning)));
  const keys = Array.from({ length: references.length + 10 }, (_, index) => ({ name: `k${index}`, type: "INTEGER" }));
  const dimensions = [{ name: "T", key: "t", key_field: "k0", schema: [...keys, ...own] }];
  let isWarned = false;
  try {
    parseModel(JSON.stringify({ dimensions }), { onWarning: () => (isWarned = true) });
    return !isWarned;
  } catch (error) {
    if (error instanceof SchemaError) return false;
    throw error;
  }
}
