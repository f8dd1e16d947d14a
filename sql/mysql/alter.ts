import { columnDefinition, indexDefinition } from "./ddl.ts";
import { identifier, stringLiteral } from "./quote.ts";
import type { MySqlColumn, MySqlIndex, MySqlTable } from "./tables.ts";

/** The characters or bytes that each type surely holds. */
const CAPACITY: Readonly<Record<string, readonly ["text" | "binary", number]>> = {
  text: ["text", 16_383],
  mediumtext: ["text", 4_194_303],
  longtext: ["text", Infinity],
  blob: ["binary", 65_535],
  mediumblob: ["binary", 16_777_215],
  longblob: ["binary", Infinity],
};

function capacity(type: string): readonly [family: string, size: number] | undefined {
  const [, name, length] = /^(varchar|varbinary)\((\d+)\)$/.exec(type) ?? [];
  return name ? [name === "varchar" ? "text" : "binary", Number(length)] : CAPACITY[type];
}

/** Whether `to` is the same kind of string as `from`, and holds more. */
export function isLonger(from: string, to: string): boolean {
  const [a, b] = [capacity(from), capacity(to)];
  return a !== undefined && b !== undefined && a[0] === b[0] && b[1] > a[1];
}

/** Whether every value of `from` is the same value in `to`. */
export function isWider(from: string, to: string): boolean {
  const digits = (type: string): readonly [whole: number, fraction: number] | undefined => {
    const [, precision, scale] = /^decimal\((\d+),(\d+)\)$/.exec(type === "bigint" ? "decimal(19,0)" : type) ?? [];
    return precision ? [Number(precision) - Number(scale), Number(scale)] : undefined;
  };
  const [a, b] = [digits(from), to === "bigint" ? undefined : digits(to)];
  if (a && b) return b[0] >= a[0] && b[1] >= a[1];
  if (from === "bigint") return isLonger("varchar(19)", to);
  return (from === "date" && to === "datetime(6)") || isLonger(from, to);
}

export const alterTable = (table: string, clauses: readonly string[]): string =>
  `ALTER TABLE ${identifier(table)} ${clauses.join(", ")}`;

export const addColumn = (column: MySqlColumn): string => `ADD COLUMN ${columnDefinition(column)}`;

export const modifyColumn = (column: MySqlColumn): string => `MODIFY COLUMN ${columnDefinition(column)}`;

export const setComment = (comment: string): string => `COMMENT = ${stringLiteral(comment)}`;

/** Gives the `live` column with those changes towards `wanted` that put no value at risk. */
export function relaxed(live: MySqlColumn, wanted: MySqlColumn): MySqlColumn {
  const type = isLonger(live.type, wanted.type) ? wanted.type : live.type;
  return { ...wanted, type, nullable: live.nullable || wanted.nullable };
}

/** Drops only the indexes that `previous` had or `wanted` redefines: the others were made by hand. */
export function indexClauses(live: MySqlTable, wanted: MySqlTable, previous?: MySqlTable): string[] {
  const definitions = (table: MySqlTable): Set<string> => new Set(table.indexes.map(indexDefinition));
  const [present, kept] = [definitions(live), definitions(wanted)];
  const ours = new Set([...wanted.indexes, ...(previous?.indexes ?? [])].map(({ name }) => name.toLowerCase()));
  const isStale = (index: MySqlIndex): boolean =>
    ours.has(index.name.toLowerCase()) && !kept.has(indexDefinition(index));
  const isReordered =
    live.primaryKey.join() !== wanted.primaryKey.join() &&
    live.primaryKey.toSorted().join() === wanted.primaryKey.toSorted().join();
  return [
    ...(isReordered ? ["DROP PRIMARY KEY", `ADD PRIMARY KEY (${wanted.primaryKey.map(identifier).join(", ")})`] : []),
    ...live.indexes.filter(isStale).map(({ name }) => `DROP INDEX ${identifier(name)}`),
    ...[...kept].filter((definition) => !present.has(definition)).map((definition) => `ADD ${definition}`),
  ];
}

/**
 * Gives the statements that make the safe changes from `live` to `wanted`. None drops, narrows or tightens a column.
 *
 * MySQL runs a statement with the least disruptive algorithm that all its clauses allow. Adding columns is instant, so
 * that gets a statement of its own. The other changes share one, because a longer column may fit only once its index
 * has a prefix.
 */
export function safeAlters(live: MySqlTable, wanted: MySqlTable, previous?: MySqlTable): string[] {
  const existing = new Map(live.columns.map((column) => [column.name.toLowerCase(), column]));
  const added: string[] = [];
  const modified: string[] = [];
  for (const column of wanted.columns) {
    const found = existing.get(column.name.toLowerCase());
    // MySQL would give the rows a zero or an empty string in a new NOT NULL column.
    if (!found) added.push(addColumn({ ...column, nullable: true }));
    else if (columnDefinition(relaxed(found, column)) !== columnDefinition(found)) {
      modified.push(modifyColumn(relaxed(found, column)));
    }
  }
  const comment = live.comment === wanted.comment ? [] : [setComment(wanted.comment)];
  return [added, [...modified, ...indexClauses(live, wanted, previous), ...comment]]
    .filter((clauses) => clauses.length > 0)
    .map((clauses) => alterTable(live.table, clauses));
}
