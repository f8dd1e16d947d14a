import { Readable } from "node:stream";
import { ServiceError } from "../../model/errors.ts";
import type { Field, Row, Value } from "../../model/types.ts";
import { CHARSET } from "../../sql/mysql/ddl.ts";
import { columnList, identifier } from "../../sql/mysql/quote.ts";
import { type AnyIterable, batchesOf } from "../../rows/batches.ts";
import { hasCode } from "./errors.ts";
import type { MySqlSession } from "./session.ts";
import { encodeValue } from "./values.ts";

const ROWS_PER_PIECE = 2_000;
/** The first statement is small, so that the server starts early. Each is then twice the last, up to `LOAD_BYTES`. */
const FIRST_LOAD_BYTES = 128 * 1024;
const LOAD_BYTES = 2 * 1024 * 1024;
/** This is well under the 4 MB that even an old server's max_allowed_packet allows. */
const PACKET_BYTES = 1024 * 1024;

const NULL = "\\N";
const SPECIAL = /[\\\t\n\0]/;
const ESCAPES: Readonly<Record<string, string>> = { "\\": "\\\\", "\t": "\\t", "\n": "\\n", "\0": "\\0" };
const NEVER_SPECIAL = new Set(["INTEGER", "NUMERIC", "BIGNUMERIC", "DATE", "TIME", "DATETIME", "BYTES"]);

const isBinary = ({ type, mode }: Field): boolean => type === "BYTES" && mode !== "REPEATED";

/**
 * Appends checked rows, and gives their number. It takes several statements, so run it in a transaction to write all or
 * none.
 */
export function insertRows(
  session: MySqlSession,
  table: string,
  fields: readonly Field[],
  rows: AnyIterable<Row>,
): Promise<number> {
  const encode = lineEncoder(fields);
  async function* pieces(): AsyncGenerator<Buffer> {
    for await (const batch of batchesOf(rows, ROWS_PER_PIECE)) yield Buffer.from(`${batch.map(encode).join("\n")}\n`);
  }
  return insertLines(session, table, fields, pieces());
}

/** Makes a row's line for `insertLines`, without its line break. It is the default format of LOAD DATA. */
export function lineEncoder(fields: readonly Field[]): (row: Row) => string {
  const columns = fields.map((field) => ({ name: field.name, encode: cellEncoder(field) }));
  return (row) => {
    let line = "";
    let separator = "";
    for (const { name, encode } of columns) {
      const value = row[name];
      line += separator + (value === null || value === undefined ? NULL : encode(value));
      separator = "\t";
    }
    return line;
  };
}

function cellEncoder(field: Field): (value: Value) => string {
  if (field.mode !== "REPEATED") {
    if (NEVER_SPECIAL.has(field.type)) return String;
    if (field.type === "TIMESTAMP") return (value) => (value as string).slice(0, -1);
    if (field.type === "STRING") return (value) => escaped(value as string);
    if (field.type === "BOOLEAN") return (value) => (value ? "1" : "0");
  }
  return (value) => escaped(String(encodeValue(field, value)));
}

function escaped(text: string): string {
  return SPECIAL.test(text) ? text.replace(new RegExp(SPECIAL, "g"), (found) => ESCAPES[found] ?? found) : text;
}

/**
 * Inserts the lines of `lineEncoder`, by LOAD DATA or, if the server forbids that, by INSERT. Each piece holds whole
 * lines. `constants` names more columns, each with the SQL of the value that every row gets.
 */
export async function insertLines(
  session: MySqlSession,
  table: string,
  fields: readonly Field[],
  pieces: AsyncIterable<Buffer>,
  constants: Readonly<Record<string, string>> = {},
): Promise<number> {
  const target = { table, fields, constants: Object.entries(constants) };
  let mayLoad = true;
  let count = 0;
  async function send(lines: Buffer): Promise<void> {
    if (mayLoad) {
      try {
        count += await loadData(session, target, lines);
        return;
      } catch (error) {
        if (!hasCode(error, "ER_CLIENT_LOCAL_FILES_DISABLED") && !hasCode(error, "ER_NOT_ALLOWED_COMMAND")) throw error;
        mayLoad = false;
      }
    }
    for (const statement of inserts(target, lines)) count += (await session.execute(statement)).affectedRows;
  }

  // The next lines are made while the server works on the last.
  let sending: Promise<void> | undefined;
  try {
    for await (const lines of grouped(pieces)) {
      await sending;
      sending = send(lines);
      sending.catch(() => undefined);
      await new Promise(setImmediate);
    }
  } finally {
    await sending;
  }
  return count;
}

/**
 * Joins the pieces into the bytes of one statement at a time. Two buffers take turns: one is filled while the other is
 * sent. The pieces are copied because, if they were kept that long, they would outlive V8's quick collections and pile
 * up.
 */
async function* grouped(pieces: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let [filling, sent] = [Buffer.alloc(0), Buffer.alloc(0)];
  let size = 0;
  let enough = FIRST_LOAD_BYTES;
  for await (const piece of pieces) {
    if (size + piece.length > filling.length) {
      filling = Buffer.concat([filling.subarray(0, size)], 2 * (size + piece.length));
    }
    size += piece.copy(filling, size);
    // This pause lets the driver answer the server. A producer that never waits would otherwise keep it from running.
    await new Promise(setImmediate);
    if (size < enough) continue;
    enough = Math.min(2 * enough, LOAD_BYTES);
    yield filling.subarray(0, size);
    [filling, sent, size] = [sent, filling, 0];
  }
  if (size > 0) yield filling.subarray(0, size);
}

interface Target {
  readonly table: string;
  readonly fields: readonly Field[];
  readonly constants: readonly (readonly [column: string, sql: string])[];
}

async function loadData(session: MySqlSession, { table, fields, constants }: Target, lines: Buffer): Promise<number> {
  const columns = fields.map((field, index) => (isBinary(field) ? `@cell${index}` : identifier(field.name)));
  const assignments = [
    ...fields.flatMap((field, index) =>
      isBinary(field) ? [`${identifier(field.name)} = FROM_BASE64(@cell${index})`] : [],
    ),
    ...constants.map(([column, sql]) => `${identifier(column)} = ${sql}`),
  ];
  const { affectedRows, warningStatus } = await session.loadData(
    `LOAD DATA LOCAL INFILE 'rows' INTO TABLE ${identifier(table)} CHARACTER SET ${CHARSET} (${columns.join(", ")})` +
      (assignments.length > 0 ? ` SET ${assignments.join(", ")}` : ""),
    () => Readable.from(packets(lines)),
  );
  // With LOCAL, the server truncates values and skips duplicates with only a warning. So any warning is a failure.
  if (warningStatus > 0) {
    const warnings = await session.query("SHOW WARNINGS LIMIT 3");
    throw new ServiceError(
      `MySQL would change or skip rows of ${table}: ${warnings.map(({ Message }) => Message).join("; ")}\n` +
        "Check that the keys are new, and that the table matches the schema (`starform plan --stack`).",
    );
  }
  return affectedRows;
}

/** The driver sends each buffer as one packet. */
function* packets(lines: Buffer): Generator<Buffer> {
  for (let start = 0; start < lines.length; start += PACKET_BYTES) yield lines.subarray(start, start + PACKET_BYTES);
}

/** A cell's escapes are also those of a string literal, so only its quotes need doubling. */
function* inserts({ table, fields, constants }: Target, lines: Buffer): Generator<string> {
  const head = `INSERT INTO ${identifier(table)} (${columnList([...fields, ...constants.map(([name]) => ({ name }))])}) VALUES `;
  const binary = fields.map(isBinary);
  const tail = constants.map(([, sql]) => `,${sql}`).join("");
  const literal = (cell: string, index: number): string =>
    cell === NULL ? "NULL" : binary[index] ? `FROM_BASE64('${cell}')` : `'${cell.replaceAll("'", "''")}'`;
  for (let start = 0; start < lines.length;) {
    const end = lines.indexOf("\n", Math.min(start + PACKET_BYTES, lines.length - 1));
    const rows = lines.toString("utf8", start, end).split("\n");
    yield head + rows.map((row) => `(${row.split("\t").map(literal).join(",")}${tail})`).join(",");
    start = end + 1;
  }
}
