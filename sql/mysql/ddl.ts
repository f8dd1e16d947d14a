import { identifier, stringLiteral } from "./quote.ts";
import type { MySqlColumn, MySqlIndex, MySqlTable } from "./tables.ts";

export const CHARSET = "utf8mb4";

/**
 * This collation is binary and does not pad, so that strings which differ in BigQuery differ here: `a`, `A`, `á` and `a
 * `.
 */
export const COLLATION = "utf8mb4_0900_bin";

export function columnDefinition({ name, type, nullable, comment }: MySqlColumn): string {
  return `${identifier(name)} ${type} ${nullable ? "NULL" : "NOT NULL"}${comment && ` COMMENT ${stringLiteral(comment)}`}`;
}

export function indexDefinition({ name, unique, columns }: MySqlIndex): string {
  const parts = columns.map((part) => identifier(part.name) + (part.prefixLength ? `(${part.prefixLength})` : ""));
  return `${unique ? "UNIQUE " : ""}INDEX ${identifier(name)} (${parts.join(", ")})`;
}

export function createTable(table: MySqlTable): string {
  const lines = [
    ...table.columns.map(columnDefinition),
    ...(table.primaryKey.length > 0 ? [`PRIMARY KEY (${table.primaryKey.map(identifier).join(", ")})`] : []),
    ...table.indexes.map(indexDefinition),
  ];
  const options = `ENGINE=InnoDB DEFAULT CHARSET=${CHARSET} COLLATE=${COLLATION} COMMENT=${stringLiteral(table.comment)}`;
  return `CREATE TABLE ${identifier(table.table)} (\n  ${lines.join(",\n  ")}\n) ${options}`;
}
