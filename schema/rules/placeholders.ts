/** Each `{name}` in a check or a query has to stand for something, or the pipeline would fail when it runs. */
import { companionsOf } from "../../model/companions.ts";
import { placeholdersIn } from "../../model/placeholders.ts";
import { didYouMean, listOf, quote } from "../../model/suggest.ts";
import { isIn } from "../../model/traits.ts";
import type { Check, Entry, Table } from "../../model/types.ts";
import { sqlOf } from "../../model/upstream.ts";
import type { Place } from "../report.ts";
import type { DeclaredEntry } from "../table.ts";

/** The tables and views of a store. */
export function namesInStore(tables: readonly Table[], store: Check["store"]): string[] {
  return tables.flatMap((table) => {
    const companions = companionsOf(table).map(([name]) => name);
    if (store === "bigquery") return [table.table, ...companions];
    return !isIn("mysql", table) ? [] : [table.table, ...companions.filter((name) => name.endsWith("_staging"))];
  });
}

export function checkPlaceholders(sql: string, names: readonly string[], what: string, place: Place): void {
  for (const name of placeholdersIn(sql)) {
    if (names.includes(name)) continue;
    const remedy = `${didYouMean(name, names)}Use one of ${listOf(names)}; for the braces themselves, write {{${name}}}.`;
    place.error("unknown-table", `The SQL uses ${quote(`{${name}}`)}, which is not ${what}.`, remedy);
  }
}

export function checkQueries(declared: readonly DeclaredEntry<Entry>[], tables: readonly Table[]): void {
  let own: string[] | undefined;
  for (const {
    entry: { source },
    place,
  } of declared) {
    const sql = sqlOf(source);
    if (!source || !sql) continue;
    const names = ["dt", ...sql.aliases, ...(own ??= namesInStore(tables, "bigquery"))];
    checkPlaceholders(sql.text, names, "an alias or a table", place.at("source").at(source.kind));
  }
}
