/** BigQuery's limits on the views and table functions that Starform makes. Their real text is measured. */
import { wideName } from "../../model/companions.ts";
import { formatCount } from "../../model/counts.ts";
import { joinsOf } from "../../model/references.ts";
import { quote } from "../../model/suggest.ts";
import { hasTable, traitsOf } from "../../model/traits.ts";
import type { Entry, Model, Table } from "../../model/types.ts";
import { type View, viewsOf } from "../../sql/bigquery/views.ts";
import type { Place } from "../report.ts";
import type { DeclaredEntry } from "../table.ts";
import { countColumns } from "./bigquery.ts";

const VIEW = { characters: 256 * 1024, columns: 10_000, tables: 1000 };
const TABLE_FUNCTION = { columns: 1024, columnName: 128 };

/** The lengths of a project's id and a dataset's name together. schema.yaml knows neither, and a view's text repeats both. */
const NAMES = { shortest: 6 + 1, longest: 30 + 1024 };

/** The shortest names that can be. No other name holds this project's, so it shows how often the text names a table. */
const PROJECT = "??????";
const DATASETS = { dimensions: "d", facts: "f", inputs: "i" };

const SMALLER_STAR = 'Take "references" off some columns, or move columns that are seldom read to another table.';

export function checkViews(model: Model, all: readonly DeclaredEntry<Entry>[]): void {
  // No text can be made from a model that has errors.
  if (all[0]?.place.report.errors) return;
  for (const { entry, tablePlace } of all) {
    if (!hasTable(entry) || (traitsOf(entry).isCentre && !fitsColumns(model, entry, tablePlace))) continue;
    if (entry.history) checkTableFunction(entry, tablePlace);
    for (const view of viewsOf(model, entry, PROJECT, DATASETS))
      if (view.kind === "view") checkView(view, entry, tablePlace);
  }
}

function checkView({ name, query, reads }: View, table: Table, place: Place): void {
  const paths = query.split(PROJECT).length - 1;
  const remedy =
    name !== wideName(table.table)
      ? "Shorten the names of its columns, or split the table."
      : `${SMALLER_STAR}${"asOf" in table && table.asOf ? ' Without "as_of" it is far shorter too.' : ""}`;
  const longestNames = NAMES.shortest + Math.floor((VIEW.characters - query.length) / paths);
  if (query.length > VIEW.characters) {
    const message = `The view ${name} would have ${formatCount(query.length)} characters of SQL; BigQuery allows ${formatCount(VIEW.characters)}.`;
    place.error("bigquery-limit", message, remedy);
  } else if (reads.length > VIEW.tables) {
    const message = `The view ${name} would read ${formatCount(reads.length)} tables; BigQuery allows ${formatCount(VIEW.tables)}.`;
    place.error("bigquery-limit", message, remedy);
  } else if (longestNames < NAMES.longest) {
    const message = `The SQL of the view ${name} fits BigQuery's limit only while the project's id and a dataset's name together have at most ${longestNames} characters.`;
    place.hint("bigquery-limit", message, `If yours are longer, make the view smaller. ${remedy}`);
  }
}

/** This comes before the text is made, which for so many columns could take long. */
function fitsColumns(model: Model, fact: Table, place: Place): boolean {
  const joined = joinsOf(model, fact).map(({ dimension }) => countColumns(dimension.fields) - 1);
  const count = joined.reduce((sum, columns) => sum + columns, countColumns(fact.fields));
  if (count <= VIEW.columns) return true;
  const message = `The view ${wideName(fact.table)} would have ${formatCount(count)} columns, nested ones included; BigQuery allows ${formatCount(VIEW.columns)}.`;
  place.error("bigquery-limit", message, SMALLER_STAR);
  return false;
}

/** These are hints, because Google does not say whether its limits hold for a function that declares no columns. */
function checkTableFunction({ table, fields }: Table, place: Place): void {
  const remedy = (fix: string): string => `If the deploy fails there, ${fix}, or turn "history" off.`;
  if (fields.length > TABLE_FUNCTION.columns) {
    const message = `The table function ${table}_as_of would return ${formatCount(fields.length)} columns; BigQuery allows ${formatCount(TABLE_FUNCTION.columns)}.`;
    place.hint("bigquery-limit", message, remedy("split the table"));
  }
  const long = fields.find(({ name }) => name.length > TABLE_FUNCTION.columnName);
  if (long) {
    const message = `The table function ${table}_as_of would return ${quote(long.name)}, whose name has ${long.name.length} characters; BigQuery allows ${TABLE_FUNCTION.columnName}.`;
    place.hint("bigquery-limit", message, remedy("shorten the name"));
  }
}
