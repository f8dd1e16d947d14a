/** What MySQL 8 cannot hold, with InnoDB's default page size and row format, in utf8mb4. */
import {
  bytesInRow,
  IN_PAGE_BYTES,
  leastBytesInPage,
  MOST_COLUMNS,
  mostBytesInPage,
  ROW_BYTES,
  rowSize,
} from "../../model/mysql-row.ts";
import {
  MYSQL_INDEX_BYTES,
  MYSQL_NAME_LENGTH,
  mysqlDecimal,
  mysqlIndexes,
  mysqlSize,
  mysqlType,
} from "../../model/mysql-types.ts";
import { LOAD_FIELDS, needsOpColumns, OP_FIELDS } from "../../model/staging.ts";
import { listOf, quote } from "../../model/suggest.ts";
import { isStaged } from "../../model/traits.ts";
import type { Field, GeneratedDimension, ModelDimension } from "../../model/types.ts";
import { type Column, type Columns, type ColumnUse, namesIn, typeOf } from "../columns.ts";
import { formatCount } from "../../model/counts.ts";
import type { Place } from "../report.ts";
import { KEY_COLUMNS } from "./keys.ts";

const SECONDARY_INDEXES = 63;
const INNODB_NAMES = /^(?:DB_ROW_ID|DB_TRX_ID|DB_ROLL_PTR|FTS_DOC_ID)$/i;

export interface IndexedColumns {
  readonly key: readonly ColumnUse[];
  readonly ids: readonly ColumnUse[];
  readonly indexed: readonly ColumnUse[];
}

export function checkMysql(
  dimension: ModelDimension | GeneratedDimension,
  columns: Columns,
  { key, ids, indexed }: IndexedColumns,
  place: Place,
): void {
  if (!place.report.covers("mysql")) return;
  for (const column of columns.sound) checkColumn(column);
  checkRow(dimension, place.at("schema"));
  checkPrimaryKey(key);
  ids[KEY_COLUMNS]?.place.error("mysql-limit", `A MySQL index has at most ${KEY_COLUMNS} columns.`, "Use fewer.");
  for (const { field, place } of [...ids, ...indexed]) {
    if (mysqlType(field) !== "json") continue;
    const message = `${quote(field.name)} is ${typeOf(field)}, which MySQL holds as JSON and cannot index.`;
    place.error("mysql-limit", message, "Copy the value to a column of its own, and name that.");
  }
  if (indexed.length >= SECONDARY_INDEXES && mysqlIndexes(dimension).length > SECONDARY_INDEXES) {
    const message = `${quote(dimension.table)} needs more than the ${SECONDARY_INDEXES} indexes that MySQL allows.`;
    place.at("index_fields").error("mysql-limit", message, "Index fewer columns.");
  }
}

function checkColumn({ field, draft: { place } }: Column): void {
  if (field.name.length > MYSQL_NAME_LENGTH) {
    const message = `The name ${quote(field.name)} has ${field.name.length} characters; MySQL allows ${MYSQL_NAME_LENGTH}.`;
    place.at("name").error("mysql-limit", message, "Shorten it.");
  } else if (INNODB_NAMES.test(field.name)) {
    place.at("name").error("reserved-name", `MySQL keeps the name ${field.name} for itself.`, "Rename the column.");
  }
  if (field.precision === undefined || field.mode === "REPEATED") return;
  const { precision, scale } = mysqlDecimal(field);
  if (precision === field.precision && scale === (field.scale ?? 0)) return;
  place
    .at("precision")
    .warn(
      "mysql-limit",
      `MySQL holds ${quote(field.name)} as DECIMAL(${precision}, ${scale}), so a value with more digits is a bad row.`,
      'Keep "precision" at most 65 and "scale" at most 30.',
    );
}

/** A prefix would make distinct keys collide, so the key has to fit whole. */
function checkPrimaryKey(key: readonly ColumnUse[]): void {
  const bytes = key.reduce((sum, use) => sum + mysqlSize(use.field).bytes, 0);
  if (bytes <= MYSQL_INDEX_BYTES) return;
  const size = Number.isFinite(bytes) ? `takes up to ${formatCount(bytes)} bytes` : "is long text";
  key[0]?.place.error(
    "mysql-limit",
    `The key (${listOf(namesIn(key))}) ${size}; a MySQL key holds ${formatCount(MYSQL_INDEX_BYTES)} bytes, at 4 a character.`,
    `Lower "length" to ${MYSQL_INDEX_BYTES / 4} characters in all, or use an INTEGER column as "key_field".`,
  );
}

function checkRow(dimension: ModelDimension | GeneratedDimension, place: Place): void {
  const { table, fields } = dimension;
  const own = isStaged(dimension) ? [...LOAD_FIELDS, ...(needsOpColumns(dimension) ? OP_FIELDS : [])] : [];
  const ownColumns = own.length;
  const total = (size: (field: Field) => number): number => rowSize([...fields, ...own], size);
  const tooLarge = (bytes: number, limit: number, where: string): string =>
    `A row of ${quote(table)} takes up to ${formatCount(bytes)} bytes${where}; MySQL allows ${formatCount(limit)}.`;

  if (fields.length + ownColumns > MOST_COLUMNS) {
    const message = `${quote(table)} has ${formatCount(fields.length)} columns; ${formatCount(MOST_COLUMNS - ownColumns)} fit in MySQL.`;
    place.error("mysql-limit", message, "Split the dimension, or gather columns in a RECORD.");
  } else if (total(bytesInRow) > ROW_BYTES) {
    const widest = fields.toSorted((a, b) => bytesInRow(b) - bytesInRow(a)).map((field) => field.name);
    place.error(
      "mysql-limit",
      tooLarge(total(bytesInRow), ROW_BYTES, ", at 4 a character"),
      `Lower "length" (255 by default), or raise it above 16383 to keep a column outside the row. The widest: ${listOf(widest.slice(0, 5))}.`,
    );
  } else if (total(leastBytesInPage) > IN_PAGE_BYTES) {
    const message = tooLarge(total(leastBytesInPage), IN_PAGE_BYTES, " of its page");
    place.error("mysql-limit", message, "Split the dimension, or gather columns in a RECORD.");
  } else if (total(mostBytesInPage) > IN_PAGE_BYTES) {
    const remedy =
      'Only a row whose short strings are nearly full fails. A "length" of 64 or more lets MySQL move them out.';
    place.warn("mysql-limit", tooLarge(total(mostBytesInPage), IN_PAGE_BYTES, " of its page"), remedy);
  }
}
