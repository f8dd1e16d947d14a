import { quote } from "../model/suggest.ts";
import { tablesOf } from "../model/tables.ts";
import { isDimension, isIn, isStaged } from "../model/traits.ts";
import type { Check, Model, Table } from "../model/types.ts";
import { assertThat } from "./bigquery/fail.ts";
import { knownMembers, tableMembers } from "./bigquery/members.ts";
import { marginOf } from "./bigquery/merge/bounds.ts";
import * as bigquery from "./bigquery/quote.ts";
import {
  assertRecent,
  type RecentCheck,
  recentRows,
  sampleRecent,
  type CheckWindow,
} from "./bigquery/recent-checks.ts";
import { anyPartition, wholeTable } from "./bigquery/scan.ts";
import { bigQueryTables, finalRef } from "./bigquery/tables.ts";
import { bigQueryViews } from "./bigquery/views.ts";
import * as mysql from "./mysql/quote.ts";
import { mysqlTables } from "./mysql/tables.ts";
import type { Datasets } from "./names.ts";
import { type Reference, referencesOf } from "../model/references.ts";
import { renderTemplate, subquery } from "./template.ts";

/** A check whose `sql` is ready to run in its store. It holds when that gives no rows. */
export interface Assertion extends Check {
  /** What to do if it fails, where that is not plain. */
  readonly remedy?: string;
  /** The same check of only what was merged lately. Only Starform's own checks in BigQuery have one. */
  readonly recent?: RecentCheck;
}

interface CheckScope {
  /** Whether a merge can break the check only in the partitions that it writes. */
  readonly isLocal: boolean;
  readonly dimension?: Table;
}

interface Dialect {
  readonly store: Check["store"];
  identifier(name: string): string;
  /** Makes a check of a table from `sql`, which gets what to put after FROM. */
  check(table: Table, sql: (rows: string) => string, scope: CheckScope): Pick<Assertion, "sql" | "recent">;
  /**
   * Gives what to put after FROM to read the keys that a reference may hold, or nothing if this store cannot know them.
   */
  keysOf(reference: Reference): string | undefined;
  /** What to do about a repeated key. */
  remedyOf?(table: Table): string | undefined;
  /** What a user's `{name}` may stand for. */
  paths(): Record<string, string>;
}

export const TOTAL_COLUMN = "_starform_total";

const ROW = "_starform_row";

/** Gives the quoted path of each table, view and function, by its name. */
export function bigQueryNames(model: Model, project: string, datasets: Datasets): Record<string, string> {
  const views = bigQueryViews(model, project, datasets).map(({ dataset, name }) => ({ dataset, table: name }));
  const refs = [...bigQueryTables(model, datasets), ...views];
  return Object.fromEntries(refs.map(({ dataset, table }) => [table, bigquery.tablePath({ project, dataset, table })]));
}

/** Like `renderTemplate`, but drops the backticks around a table's `{name}`, because a table's path brings its own. */
export function renderWithTables(sql: string, values: Readonly<Record<string, string>>): string {
  const unquoted = sql.replace(/`(\{([^{}`]+)\})`/g, (quoted, bare: string, name: string) =>
    Object.hasOwn(values, name) && values[name]?.startsWith("`") ? bare : quoted,
  );
  return renderTemplate(unquoted, values);
}

export function bigQueryChecks(model: Model, project: string, datasets: Datasets): Assertion[] {
  return checks(model, tablesOf(model), {
    store: "bigquery",
    identifier: bigquery.identifier,
    check(table, sql, { isLocal, dimension }) {
      const ref = { project, ...finalRef(table, datasets) };
      const whole = sql(wholeTable(table, ref));
      if (!isStaged(table)) return { sql: whole };
      return { sql: whole, recent: { table, datasets, dimension, sql: isLocal ? sql(recentRows(table, ref)) : whole } };
    },
    remedyOf: (table) => movedTooFarRemedy(table, bigquery.tablePath({ project, ...finalRef(table, datasets) })),
    keysOf: ({ dimension, key, isDeclared }) =>
      (isDeclared ? tableMembers : knownMembers)(dimension, [key], datasets, project),
    paths: () => bigQueryNames(model, project, datasets),
  });
}

export function mysqlChecks(model: Model): Assertion[] {
  const dimensions = tablesOf(model).filter((table) => isIn("mysql", table));
  return checks(model, dimensions, {
    store: "mysql",
    identifier: mysql.identifier,
    check: ({ table }, sql) => ({ sql: sql(mysql.identifier(table)) }),
    // A deleted key that is still in the history is known to BigQuery alone.
    keysOf: ({ dimension }) => (dimension.history ? undefined : mysql.identifier(dimension.table)),
    paths: () => Object.fromEntries(mysqlTables(model).map(({ table }) => [table, mysql.identifier(table)])),
  });
}

/** Selects every row of a table, for comparing the stores. */
export function bigQueryRows(table: Table, datasets: Datasets): string {
  const columns = table.fields.map(({ name }) => `${ROW}.${bigquery.identifier(name)}`);
  return `SELECT ${columns.join(", ")} FROM ${wholeTable(table, finalRef(table, datasets))} AS ${ROW}`;
}

export const mysqlRows = ({ fields, table }: Table): string =>
  `SELECT ${mysql.columnList(fields)} FROM ${mysql.identifier(table)}`;

/** Selects a few of the offending rows, each with the number of all of them. The query is valid in both stores. */
export function sampleQuery({ sql }: Pick<Assertion, "sql">, size: number): string {
  return `SELECT ${ROW}.*, COUNT(*) OVER () AS ${TOTAL_COLUMN} FROM ${subquery(sql)} AS ${ROW} LIMIT ${size}`;
}

/** A GoogleSQL statement that fails when the assertion does, for a scheduler that reads no rows. */
export function assertStatement({ name, table, sql }: Assertion): string {
  const message = `The check ${quote(name)}${table ? ` of ${table}` : ""} failed. Run starform check to see the rows.`;
  return assertThat(`NOT EXISTS ${subquery(sql)}`, "CHECK_FAILED", message);
}

/** How many offending rows a check shows, unless it is told. */
export const USUAL_SAMPLES = 5;

/**
 * Like `sampleQuery`, but reads only what was merged lately. If nothing was merged, it gives one row with a total of 0.
 * If the check passes, it gives one row with a total of NULL.
 */
export const sampleScript = (recent: RecentCheck, size: number, window?: CheckWindow): string =>
  sampleRecent(recent, sampleQuery(recent, size), `SELECT 0 AS ${TOTAL_COLUMN}`, window);

/** Like `assertStatement`, but reads only what was merged since the check last passed, if the check allows that. */
export const assertScript = ({ recent, ...assertion }: Assertion): string =>
  recent ? assertRecent(recent, assertStatement({ ...assertion, sql: recent.sql })) : assertStatement(assertion);

/**
 * Gives the remedy for a repeated key in a table with `moves_within`. A merge does not look for a key beyond that
 * margin, so a row that moves further is added beside its old copy.
 */
function movedTooFarRemedy(table: Table, path: string): string | undefined {
  const { partition, uniqueKey, versionField } = table;
  const days = marginOf(table);
  if (days === undefined || !partition || uniqueKey.includes(partition.field)) return undefined;
  const cause =
    `A row whose ${partition.field} changes by more than moves_within (${days}) is added a second time. ` +
    "Raise or remove moves_within, and deploy.";
  if (!versionField) return `${cause}\nThen run starform delete on these keys, and load their rows again.`;
  const of = (alias: string, name: string): string => `${alias}.${bigquery.identifier(name)}`;
  const [old, newer] = ["_starform_old", "_starform_new"];
  const isNewer = [
    ...uniqueKey.map((name) => `${of(newer, name)} = ${of(old, name)}`),
    `IFNULL(${of(newer, versionField)} > ${of(old, versionField)}, ${of(newer, versionField)} IS NOT NULL)`,
  ];
  const everywhere = (alias: string): string[] =>
    partition.requireFilter ? [anyPartition(of(alias, partition.field))] : [];
  const outdated = `EXISTS (SELECT 1 FROM ${path} AS ${newer} WHERE ${[...isNewer, ...everywhere(newer)].join(" AND ")})`;
  return `${cause}\nThen remove the older copies in BigQuery:\nDELETE FROM ${path} AS ${old} WHERE ${[outdated, ...everywhere(old)].join(" AND ")}`;
}

function checks(model: Model, tables: readonly Table[], dialect: Dialect): Assertion[] {
  const builtIn = tables.flatMap((table) => [
    ...keyChecks(table, dialect),
    ...referencesOf(model, table).flatMap((reference) => referenceCheck(table, reference, dialect) ?? []),
  ]);
  const own = model.checks.filter(({ store }) => store === dialect.store);
  const paths = own.length > 0 ? dialect.paths() : {};
  return [...builtIn, ...own.map((check) => ({ ...check, sql: renderWithTables(check.sql, paths) }))];
}

function keyChecks(table: Table, { store, identifier, check, remedyOf }: Dialect): Assertion[] {
  const duplicates =
    (names: readonly string[], nulls: "fail" | "pass") =>
    (rows: string): string => {
      const columns = names.map((name) => `${ROW}.${identifier(name)}`);
      // An id that was deleted may come back under another key.
      const live =
        nulls === "pass" && table.deletedField ? ` WHERE ${ROW}.${identifier(table.deletedField)} IS NOT TRUE` : "";
      const groups = `SELECT ${columns.join(", ")}, COUNT(*) AS ${identifier(countName(names))} FROM ${rows} AS ${ROW}${live} GROUP BY ${columns.join(", ")}`;
      const hasNull = columns.map((column) => `${column} IS NULL`).join(" OR ");
      const repeated = `${ROW}.${identifier(countName(names))} > 1`;
      return `SELECT ${ROW}.* FROM (${groups}) AS ${ROW} WHERE ${nulls === "fail" ? `${repeated} OR ${hasNull}` : `${repeated} AND NOT (${hasNull})`}`;
    };
  const { uniqueKey } = table;
  const ids = isDimension(table) ? table.idFields : [];
  const idsAreKey = ids.length === uniqueKey.length && ids.every((name) => uniqueKey.includes(name));
  const found: Omit<Assertion, "store">[] = [];
  if (uniqueKey.length > 0) {
    const name = `key (${uniqueKey.join(", ")}) is unique and not NULL`;
    // This check is local, because a merge has itself looked for its keys in the other partitions, or `moves_within`
    // promises that they are not there.
    found.push({ name, ...check(table, duplicates(uniqueKey, "fail"), { isLocal: true }), remedy: remedyOf?.(table) });
  }
  if (ids.length > 0 && !idsAreKey)
    found.push({
      name: `id (${ids.join(", ")}) is unique`,
      ...check(table, duplicates(ids, "pass"), { isLocal: false }),
    });
  return found.map((assertion) => ({ ...assertion, store, table: table.table }));
}

function referenceCheck(
  table: Table,
  reference: Reference,
  { store, identifier, check, keysOf }: Dialect,
): Assertion | undefined {
  const { field, dimension, key } = reference;
  const keys = keysOf(reference);
  if (keys === undefined) return undefined;
  const [column, target] = [`${ROW}.${identifier(field.name)}`, `_starform_dimension.${identifier(key.name)}`];
  const sql = (rows: string): string =>
    [
      `SELECT ${column}, COUNT(*) AS ${identifier(countName([field.name]))} FROM ${rows} AS ${ROW}`,
      `LEFT JOIN ${keys} AS _starform_dimension ON ${target} = ${column}`,
      `WHERE ${column} IS NOT NULL AND ${target} IS NULL GROUP BY ${column}`,
    ].join("\n");
  return {
    name: `${field.name} is in ${dimension.table}`,
    ...check(table, sql, { isLocal: true, dimension }),
    store,
    table: table.table,
  };
}

const countName = (beside: readonly string[]): string =>
  beside.some((name) => name.toLowerCase() === "rows") ? "_starform_rows" : "rows";
