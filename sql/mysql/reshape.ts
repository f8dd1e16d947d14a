/** The statements that migrate one MySQL table in place. */
import { type ColumnSource, isStructured } from "../column-source.ts";
import { addColumn, alterTable, indexClauses } from "./alter.ts";
import { columnDefinition } from "./ddl.ts";
import { identifier, stringLiteral } from "./quote.ts";
import type { MySqlColumn, MySqlTable } from "./tables.ts";

export interface MySqlColumnPlan {
  /** The column as it will be. */
  readonly column: MySqlColumn;
  /** The column as it is now. It is absent if the column is new. */
  readonly from?: MySqlColumn;
  /** The same column in BigQuery, which knows its real type and what is nested in it. */
  readonly source?: ColumnSource;
}

/**
 * The steps of a reshape, in order. Adding the `scratch` columns and running the `updates` are safe to repeat. The
 * `clauses` are one ALTER, so the table has either its old shape or its new one.
 */
export interface MySqlReshape {
  readonly scratch: readonly MySqlColumn[];
  readonly updates: readonly string[];
  readonly clauses: readonly string[];
}

const SCRATCH_COLUMN = "_starform_new_";

export function reshape(
  live: MySqlTable,
  wanted: MySqlTable,
  previous: MySqlTable | undefined,
  columns: readonly MySqlColumnPlan[],
  dropped: readonly string[],
): MySqlReshape {
  const table = identifier(live.table);
  const scratch: MySqlColumn[] = [];
  const updates: string[] = [];
  const clauses: string[] = [];
  const gone = new Set(dropped);
  const renamed = new Map<string, string>();

  for (const { column, from, source } of columns) {
    const old = from && `${table}.${identifier(from.name)}`;
    const value = source && computed(source, old);
    if (value !== undefined) {
      // The value is computed in a scratch column beside the old one, so that a second attempt starts from the same
      // values.
      const name = `${SCRATCH_COLUMN}${scratch.length}`;
      scratch.push({ ...column, name, nullable: true });
      updates.push(`UPDATE ${table} SET ${identifier(name)} = ${value}`);
      clauses.push(`CHANGE COLUMN ${identifier(name)} ${columnDefinition(column)}`);
      if (from) gone.add(from.name);
    } else if (!from) {
      clauses.push(addColumn(column));
    } else {
      if (source?.fill !== undefined) {
        // The backfill may fit only the new type, so the type is changed first.
        if (from.type !== column.type)
          updates.push(alterTable(live.table, [change(from, { ...from, type: column.type })]));
        updates.push(`UPDATE ${table} SET ${old} = ${constant(source.field, source.fill)} WHERE ${old} IS NULL`);
      }
      if (columnDefinition(from) !== columnDefinition(column)) clauses.push(change(from, column));
      renamed.set(from.name, column.name);
    }
  }

  const rename = (name: string): string => (gone.has(name) ? "" : (renamed.get(name) ?? name));
  const indexes = live.indexes.map((index) => ({
    ...index,
    columns: index.columns.map((part) => ({ ...part, name: rename(part.name) })),
  }));
  return {
    scratch,
    updates,
    clauses: [
      ...[...gone].map((name) => `DROP COLUMN ${identifier(name)}`),
      ...clauses,
      ...indexClauses({ ...live, primaryKey: live.primaryKey.map(rename), indexes }, wanted, previous),
    ],
  };
}

const change = (from: MySqlColumn, to: MySqlColumn): string =>
  `CHANGE COLUMN ${identifier(from.name)} ${columnDefinition(to)}`;

/** Gives an expression for the column's new value, or nothing if an ALTER alone can give it. */
function computed(source: ColumnSource, old: string | undefined): string | undefined {
  if (old === undefined) return source.fill === undefined ? undefined : constant(source.field, source.fill);
  const isJson = source.members || (source.field.mode === "REPEATED" && gainsTime(source));
  const absent = source.fill === undefined ? "NULL" : `CAST(${stringLiteral(source.fill)} AS JSON)`;
  return isJson ? `IF(${old} IS NULL, ${absent}, ${reshapedJson(source, old, 0)})` : undefined;
}

function constant(field: ColumnSource["field"], text: string): string {
  const { type } = field;
  if (isStructured(field)) return stringLiteral(text);
  if (type === "BOOLEAN") return text === "true" ? "TRUE" : "FALSE";
  if (type === "BYTES") return `FROM_BASE64(${stringLiteral(text)})`;
  return stringLiteral(type === "TIMESTAMP" ? text.replace(/Z$/, "") : text);
}

/**
 * Nested values are stored as `Value` spells them, and DATE to DATETIME is the only widening that changes that
 * spelling.
 */
const gainsTime = ({ from, field }: ColumnSource): boolean => from?.type === "DATE" && field.type === "DATETIME";

const asJson = (value: unknown): string => `CAST(${stringLiteral(JSON.stringify(value))} AS JSON)`;

/** Gives a RECORD or an array in its new shape, from the JSON `old`, which must not be null. */
function reshapedJson(source: ColumnSource, old: string, depth: number): string {
  const convert = (value: string): string => {
    if (!source.members) return `CAST(JSON_QUOTE(CONCAT(JSON_UNQUOTE(${value}), 'T00:00:00')) AS JSON)`;
    const pairs = source.members.map(
      (member) => `${stringLiteral(member.field.name)}, ${memberJson(member, value, depth + 1)}`,
    );
    return `JSON_OBJECT(${pairs.join(", ")})`;
  };
  if (source.field.mode !== "REPEATED") return convert(old);
  // JSON_ARRAYAGG keeps the order of the items only when it is used as a window function.
  const items = `_starform_items${depth}`;
  const whole = `ORDER BY ${items}.place ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING`;
  const from = `JSON_TABLE(${old}, '$[*]' COLUMNS (place FOR ORDINALITY, item JSON PATH '$')) AS ${items}`;
  return `COALESCE((SELECT JSON_ARRAYAGG(${convert(`${items}.item`)}) OVER (${whole}) FROM ${from} LIMIT 1), JSON_ARRAY())`;
}

function memberJson(member: ColumnSource, record: string, depth: number): string {
  const { field, from, fill } = member;
  const isUnquoted =
    isStructured(field) || field.type === "BOOLEAN" || (field.type === "FLOAT" && Number.isFinite(Number(fill)));
  const filler = fill === undefined ? null : isUnquoted ? (JSON.parse(fill) as unknown) : fill;
  const absent = asJson(filler ?? (field.mode === "REPEATED" ? [] : null));
  if (!from) return absent;
  const old = `JSON_EXTRACT(${record}, ${stringLiteral(`$.${JSON.stringify(from.name)}`)})`;
  const value = member.members || gainsTime(member) ? reshapedJson(member, old, depth) : old;
  return `IF(${old} IS NULL OR ${old} = ${asJson(null)}, ${absent}, ${value})`;
}
