/** Names of tables and kinds, and of what Starform makes beside a table. */
import { companionsOf } from "../../model/companions.ts";
import { MYSQL_NAME_LENGTH } from "../../model/mysql-types.ts";
import { quote } from "../../model/suggest.ts";
import { hasTable, isDimension, isIn, isStaged } from "../../model/traits.ts";
import type { Entry } from "../../model/types.ts";
import type { Place } from "../report.ts";
import type { DeclaredEntry } from "../table.ts";

const BIGQUERY_NAME_LENGTH = 1024;
/** A function's name is shorter than a table's may be. */
const BIGQUERY_FUNCTION_NAME_LENGTH = 256;

export function checkOwnPrefix(name: string, place: Place): void {
  if (!/^_starform/i.test(name)) return;
  place.error("reserved-name", `${quote(name)} starts with _starform, like Starform's own names.`, "Rename it.");
}

export function checkNames(entries: readonly DeclaredEntry<Entry>[]): void {
  const tables = new Map<string, DeclaredEntry<Entry>>();
  const kinds = new Map<string, Place>();
  for (const declared of entries) {
    const { entry, place, tablePlace } = declared;
    checkOwnPrefix(entry.table, tablePlace);
    checkLength(entry, tablePlace);
    const earlier = tables.get(entry.table.toLowerCase());
    if (earlier) {
      const key = isDimension(entry) ? "key" : "name";
      const message = `The ${key} ${quote(entry.table)} is a duplicate: line ${earlier.tablePlace.position.line} has it too.`;
      tablePlace.error("duplicate-name", message, "Give each dimension and fact its own, whatever the letter case.");
    } else if (entry.table) {
      tables.set(entry.table.toLowerCase(), declared);
    }
    if (!isIn("datastore", entry) || !entry.name) continue;
    const sameKind = kinds.get(entry.name);
    // A whole entry given twice is one mistake.
    if (sameKind && sameKind !== earlier?.place) {
      const message = `The name ${quote(entry.name)} is a duplicate: line ${sameKind.at("name").position.line} has it too.`;
      place.at("name").error("duplicate-name", message, "Give each dimension its own Datastore kind.");
    }
    kinds.set(entry.name, sameKind ?? place);
  }
  for (const { entry, tablePlace } of tables.values()) {
    for (const [name, role] of companionsOf(entry)) {
      const other = tables.get(name.toLowerCase());
      if (!other || !hasTable(other.entry)) continue;
      const message = `${quote(other.entry.table)} is also the ${role} of ${quote(entry.table)}, on line ${tablePlace.position.line}.`;
      other.tablePlace.error("name-collision", message, "Rename one of the two.");
    }
  }
}

function checkLength(entry: Entry, place: Place): void {
  if (!hasTable(entry)) return;
  const { table, history } = entry;
  const [store, limit, suffix] =
    isIn("mysql", entry) && place.report.covers("mysql")
      ? (["MySQL", MYSQL_NAME_LENGTH, isStaged(entry) ? "_staging" : ""] as const)
      : history
        ? (["BigQuery", BIGQUERY_FUNCTION_NAME_LENGTH, "_as_of"] as const)
        : (["BigQuery", BIGQUERY_NAME_LENGTH, "_staging"] as const);
  if (table.length + suffix.length <= limit) return;
  place.error(
    store === "MySQL" ? "mysql-limit" : "bigquery-limit",
    `The name ${quote(table + suffix)} has ${table.length + suffix.length} characters; ${store} allows ${limit}.`,
    `Shorten ${quote(table)} to ${limit - suffix.length} characters.`,
  );
}
