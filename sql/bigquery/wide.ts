/** The wide view shows a fact with the columns of its dimensions. None of its joins adds or loses a row of the fact. */
import { type Join, joinsOf } from "../../model/references.ts";
import { isStaged } from "../../model/traits.ts";
import type { Field, Model, StagedTable, Table } from "../../model/types.ts";
import type { Datasets } from "../names.ts";
import { columnsOf, identifier, ROW, select, stringLiteral, type TableRef, tablePath } from "./quote.ts";
import { wholeTable } from "./scan.ts";
import { finalRef, stagingRef } from "./tables.ts";
import { versionsWithRanges } from "./versions.ts";

/** A dimension's column in the wide view. */
export interface WideColumn {
  readonly name: string;
  readonly join: Join;
  readonly field: Field;
}

const MAX_COLUMN_NAME = 300;

/**
 * Names the dimensions' columns. Nearer dimensions choose first, so that a new dimension behind another renames no
 * column.
 */
export function wideColumns(model: Model, fact: Table): WideColumn[] {
  const taken = new Set(fact.fields.map(({ name }) => name.toLowerCase()));
  return joinsOf(model, fact).flatMap((join) =>
    join.dimension.fields
      .filter((field) => field !== join.key)
      .map((field) => ({ name: claimName(taken, join, field.name), join, field })),
  );
}

/** Gives the view's query, and the tables that it reads. */
export function wideQuery(
  model: Model,
  fact: Table,
  project: string,
  datasets: Datasets,
): { query: string; reads: TableRef[] } {
  const columns = wideColumns(model, fact);
  // A dimension that has nothing but its key gives no column, and so is not joined.
  const joins = [...new Set(columns.map(({ join }) => join))];
  const prefix = aliasPrefix([fact, ...new Set(joins.map(({ dimension }) => dimension))]);
  const [row, isFound] = [`${prefix}f`, `${prefix}v`];
  const asOf = fact.fields.find(({ name }) => "asOf" in fact && name === fact.asOf);
  const time = asOf && instant(`${row}.${identifier(asOf.name)}`, asOf, model);
  const reads = new Map([[fact.table, finalRef(fact, datasets)]]);
  const spansByName = new Map<string, string>();
  const clauses: string[] = [];
  const readers = new Map<Join | undefined, (field: Field) => string>();
  readers.set(undefined, ({ name }) => `${row}.${identifier(name)}`);

  for (const [index, join] of joins.entries()) {
    const { dimension, key, field, parent } = join;
    const [now, then] = [`${prefix}n${index + 1}`, `${prefix}t${index + 1}`];
    const joinedBy = (alias: string): string => `${alias}.${identifier(key.name)} = ${readers.get(parent)?.(field)}`;
    const final = finalRef(dimension, datasets);
    reads.set(final.table, final);
    clauses.push(`LEFT JOIN ${wholeTable(dimension, { project, ...final })} AS ${now} ON ${joinedBy(now)}`);
    readers.set(join, ({ name }) => `${now}.${identifier(name)}`);
    if (!time || !isStaged(dimension)) continue;

    const staging = stagingRef(dimension, datasets);
    // A dimension may be joined in several roles. All of them read the same spans, which are numbered by the first
    // role.
    const named = `_starform_spans${joins.findIndex((other) => other.dimension === dimension) + 1}`;
    const spans = spansByName.get(named) ?? spansOf(dimension, { project, ...staging }, model, isFound);
    if (!spans) continue;
    spansByName.set(named, spans);
    reads.set(staging.table, staging);
    const holds = `(${then}.valid_from IS NULL OR ${then}.valid_from <= ${time}) AND (${then}.valid_to IS NULL OR ${time} < ${then}.valid_to)`;
    clauses.push(`LEFT JOIN ${named} AS ${then} ON ${joinedBy(then)} AND ${time} IS NOT NULL AND ${holds}`);
    readers.set(join, ({ name }) => `IF(${then}.${isFound}, ${then}.${identifier(name)}, ${now}.${identifier(name)})`);
  }
  const definitions = [...spansByName].map(([name, spans]) => `${name} AS (\n${spans}\n)`);
  const joined = columns.map(({ name, join, field }) => `${readers.get(join)?.(field)} AS ${identifier(name)}`);
  return {
    query: [
      ...(definitions.length > 0 ? [`WITH ${definitions.join(",\n")}`] : []),
      select([...columnsOf(fact.fields, row), ...joined]),
      // The fact is read with no subquery around it, so that a reader's filter on its partition column prunes it.
      `FROM ${tablePath({ project, ...finalRef(fact, datasets) })} AS ${row}`,
      ...clauses,
    ].join("\n"),
    reads: [...reads.values()],
  };
}

/**
 * Gives a prefix with which no alias can be the name of a column of these tables. An alias is this prefix, a letter and
 * perhaps a number. Aliases are short because a view's text is limited, and repeats them for each column.
 */
function aliasPrefix(tables: readonly Table[]): string {
  const taken = new Set(tables.flatMap(({ fields }) => fields.map(({ name }) => /^(_+)[a-z]\d*$/i.exec(name)?.[1])));
  let prefix = "_";
  while (taken.has(prefix)) prefix += "_";
  return prefix;
}

/**
 * Selects each key's versions as spans that cover all of time: the first has no start, and each lasts until the next
 * begins. The column `isFound` is always TRUE, so that an outer join can tell whether it found a version.
 */
function spansOf(dimension: StagedTable, staging: TableRef, model: Model, isFound: string): string | undefined {
  const version = dimension.fields.find(({ name }) => name === dimension.versionField);
  const start = dimension.history && version && instant(`${ROW}.valid_from`, version, model);
  if (!start) return undefined;
  const key = dimension.uniqueKey.map((name) => `${ROW}.${identifier(name)}`).join(", ");
  const inOrder = `OVER (PARTITION BY ${key} ORDER BY ${ROW}.valid_from NULLS FIRST)`;
  // A DATETIME in the hour that a zone skips can become a later instant than the version after it. So a span ends at
  // the earliest start of all later versions, and no two spans overlap.
  const later = `OVER (PARTITION BY ${key} ORDER BY ${ROW}.valid_from DESC ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)`;
  const span = [`IF(ROW_NUMBER() ${inOrder} = 1, NULL, ${start}) AS valid_from`, `MIN(${start}) ${later} AS valid_to`];
  const columns = [`${ROW}.* EXCEPT (valid_from, valid_to)`, ...span, `TRUE AS ${isFound}`];
  return `${select(columns)}\nFROM (\n${versionsWithRanges(dimension, staging)}\n) AS ${ROW}`;
}

/** Gives the value as a TIMESTAMP, or nothing if its type is not a time. */
function instant(value: string, { type }: Field, { timeZone = "UTC" }: Model): string | undefined {
  if (type === "TIMESTAMP") return value;
  return type === "DATE" || type === "DATETIME" ? `TIMESTAMP(${value}, ${stringLiteral(timeZone)})` : undefined;
}

/**
 * Names a join's role, such as `product_category` for the `category_key` of the product that `product_key` refers to.
 */
function roleOf({ field, parent }: Join): string {
  const own = field.name.replace(/(?<=.)_(key|id)$/i, "");
  return parent ? shortName(parent, own) : own;
}

/** Gives `<role>_<column>`, but says the dimension's name only once: `return_day_name`, not `return_day_day_name`. */
function shortName(join: Join, column: string): string {
  const { table } = join.dimension;
  const repeats = column.toLowerCase().startsWith(`${table.toLowerCase()}_`);
  return `${roleOf(join)}_${repeats ? column.slice(table.length + 1) : column}`;
}

function claimName(taken: Set<string>, join: Join, column: string): string {
  const full = `${roleOf(join)}_${column}`;
  const isFree = (name: string): boolean => name.length <= MAX_COLUMN_NAME && !taken.has(name.toLowerCase());
  let name = shortName(join, column);
  if (!isFree(name)) name = full;
  for (let count = 2; !isFree(name); count++) name = `${full.slice(0, MAX_COLUMN_NAME - 10)}_${count}`;
  taken.add(name.toLowerCase());
  return name;
}
