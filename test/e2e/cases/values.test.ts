/** A SQL source gives each shared value case the value that a load gives it, or refuses it in the words of the case. */
import assert from "node:assert/strict";
import { InputError } from "../../../model/errors.ts";
import type { Field, FieldType, Value } from "../../../model/types.ts";
import { convertValue, Refusal } from "../../../rows/values/index.ts";
import { bigQueryField } from "../../../sql/bigquery/fields.ts";
import { identifier, stringLiteral } from "../../../sql/bigquery/quote.ts";
import { signatureOf } from "../../../sql/bigquery/source/values.ts";
import { valueConstant } from "../../../sql/bigquery/types.ts";
import { VALUE_CASES, type ValueCase } from "../../rows/value-cases.ts";
import { useServers } from "../../support/servers.ts";
import { TestWarehouse } from "../../support/warehouse.ts";
import { runWithSql } from "../sql/star.ts";
import { convertOnReference, type Outcome } from "./reference.ts";

/** An expression, and its type. */
interface Literal {
  readonly sql: string;
  readonly type: string;
}

/** One value in one row of a result. It must become `value`, or be refused with one of `reasons` if there are any. */
interface Cell extends Literal {
  readonly title: string;
  readonly field: Field;
  readonly mysql: boolean;
  readonly value?: Value;
  readonly reasons: readonly string[];
}

/** Half a surrogate pair can be written only as an escape. The emulator takes U+0000 in no literal, but from CHR. */
function textLiteral(text: string): string {
  const escaped = (half: string): string => `\\u${half.charCodeAt(0).toString(16)}`;
  return text
    .split("\0")
    .map((part) => stringLiteral(part).replace(/\p{Surrogate}/gu, escaped))
    .join(" || CHR(0) || ");
}

/** The value as a user would write it in SQL. What has no type there, such as a mixed list, can only be JSON. */
function literalOf(raw: unknown): Literal {
  const json = { sql: `JSON ${stringLiteral(JSON.stringify(raw))}`, type: "JSON" };
  if (raw === null) return { sql: "NULL", type: "NULL" };
  if (typeof raw === "string") return { sql: textLiteral(raw), type: "STRING" };
  if (typeof raw !== "object")
    return {
      sql: String(raw),
      type: typeof raw === "boolean" ? "BOOLEAN" : Number.isSafeInteger(raw) ? "INTEGER" : "FLOAT",
    };
  const parts = Object.entries(raw).map(([name, part]) => ({ name, ...literalOf(part) }));
  if (parts.length === 0 || parts.some(({ type }) => type === "JSON")) return json;
  if (!Array.isArray(raw)) {
    const members = parts.map(({ name, sql }) => `${sql} AS ${identifier(name)}`);
    return { sql: `STRUCT(${members.join(", ")})`, type: parts.map(({ name, type }) => `${name} ${type}`).join() };
  }
  const [type, other] = new Set(parts.map(({ type }) => type).filter((type) => type !== "NULL"));
  return other ? json : { sql: `[${parts.map(({ sql }) => sql).join(", ")}]`, type: `ARRAY<${type}>` };
}

/**
 * Each case is given as it stands. If a column of its type without limits takes it, it is also given in that type,
 * since SQL converts no text to most of the rarer types.
 */
function cellsOf(each: ValueCase): Cell[] {
  const field: Field = { name: "x", mode: "NULLABLE", ...each.field };
  const mysql = each.options?.mysql === true;
  const title = `${JSON.stringify({ ...each.field, fields: undefined, ...each.options })} ${JSON.stringify(each.raw).slice(0, 50)}`;
  // SQL has none of a file's options, such as `decimal`, so it must agree with a load that has none.
  const hasFileOptions = Object.keys(each.options ?? {}).some((option) => option !== "mysql");
  const { value, refused } = hasFileOptions ? outcomeOfLoad(field, each.raw) : each;
  const reason = each.sqlRefused ?? refused;
  const asItStands = { title, field, mysql, ...literalOf(each.raw), value, reasons: reason ? [reason] : [] };

  const unlimited = { ...field, maxLength: undefined, precision: undefined, scale: undefined };
  const typed = convertValue(unlimited, each.raw, { ...each.options, mysql: false });
  if (typed instanceof Refusal || (field.type === "STRING" && typed === each.raw)) return [asItStands];
  const inOwnType = {
    ...asItStands,
    title: `${title}, as ${field.type}`,
    sql: field.type === "GEOGRAPHY" ? shapeOf(String(typed)) : valueConstant(bigQueryField(unlimited), typed),
    type: signatureOf(bigQueryField(field)),
    // A shape always comes back as well-known text.
    value: field.type === "GEOGRAPHY" ? wellKnownText(each) : each.value,
    reasons: each.refused ? [each.refused, ...asItStands.reasons] : [],
  };
  return [asItStands, inOwnType];
}

const shapeOf = (text: string): string =>
  `ST_GEOGFROM${text.startsWith("{") ? "GEOJSON" : "TEXT"}(${stringLiteral(text)})`;

function wellKnownText({ raw }: ValueCase): string {
  return typeof raw === "string" ? raw : `POINT(${(raw as { coordinates: number[] }).coordinates.join(" ")})`;
}

function outcomeOfLoad(field: Field, raw: unknown): Pick<ValueCase, "value" | "refused"> {
  const value = convertValue(field, raw);
  return value instanceof Refusal ? { refused: value.reason } : { value };
}

/** A refusal shows no more bad rows than this. */
const MOST_SHOWN = 5;

/** Cells that can share a run have the same text here. */
function runOf({ field, mysql, reasons, sql }: Cell): string {
  // A column is NULL in the rows of other cells, which a REQUIRED column would make bad too.
  if (field.mode === "REQUIRED") return `alone ${sql} ${JSON.stringify(field)}`;
  const fate = reasons.length === 0 ? "taken" : reasons[0]?.includes("takes") ? "wrong type" : "bad row";
  return `${fate} ${mysql}`;
}

/** The cells of one run. Each has a row of its own, and a column that it shares with the cells of its field and type. */
class Batch {
  readonly table: string;
  readonly cells: readonly Cell[];
  readonly #columns: readonly (readonly Cell[])[];
  #outcome: Promise<(cell: Cell) => Outcome> | undefined;

  constructor(cells: readonly Cell[], index: number) {
    this.table = `batch_${index}`;
    this.cells = cells;
    this.#columns = [...Map.groupBy(cells, ({ field, type }) => JSON.stringify([field, type])).values()];
  }

  /** Its table in schema.yaml. Only a dimension is in MySQL too. */
  get entry(): object {
    const columns = this.#columns.map(([cell], index) => ({ ...cell!.field, name: `c${index}` }));
    const schema = [{ name: "id", type: "INTEGER" }, ...columns];
    const keys = this.isInMySql ? { key: this.table, key_field: "id" } : { unique_key: ["id"], partition: false };
    return { name: this.table, ...keys, version_field: false, schema };
  }

  get isInMySql(): boolean {
    return this.cells.some(({ mysql }) => mysql);
  }

  /** The first call runs the whole batch. */
  async outcomeOf(cell: Cell, warehouse: TestWarehouse): Promise<Outcome> {
    return (await (this.#outcome ??= this.#run(warehouse)))(cell);
  }

  async #run(warehouse: TestWarehouse): Promise<(cell: Cell) => Outcome> {
    const idOf = (cell: Cell): number => this.cells.indexOf(cell);
    const columnOf = (cell: Cell): string => `c${this.#columns.findIndex((cells) => cells.includes(cell))}`;
    const columns = this.#columns.map(
      (cells, index) =>
        `CASE id ${cells.map((cell) => `WHEN ${idOf(cell)} THEN ${cell.sql}`).join(" ")} END AS c${index}`,
    );
    const query = `SELECT id, ${columns.join(",\n")} FROM UNNEST([${this.cells.map(idOf).join(", ")}]) AS id`;
    try {
      await runWithSql(warehouse, this.table, query);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      const { message } = error;
      return (cell) => {
        const ofCell = new RegExp(
          `^  column ("${columnOf(cell)}": .*|${columnOf(cell)}: .* In \\{"id":${idOf(cell)},.*)`,
          "m",
        );
        return {
          refused: ofCell.exec(message)?.[0] ?? assert.fail(`The run was refused, but not for this case. ${message}`),
        };
      };
    }
    const { bigquery, mysql = bigquery } = await warehouse.rows(this.table);
    assert.deepEqual(mysql, bigquery);
    return (cell) => ({ value: bigquery.find(({ id }) => id === String(idOf(cell)))?.[columnOf(cell)] });
  }
}

function batchesOf(cells: readonly Cell[]): Batch[] {
  const runs = [...Map.groupBy(cells, runOf)].flatMap(([run, all]) => {
    const size = run.startsWith("bad row") ? MOST_SHOWN : all.length;
    return Array.from({ length: Math.ceil(all.length / size) }, (_, n) => all.slice(n * size, (n + 1) * size));
  });
  return runs.map((run, index) => new Batch(run, index));
}

function schemaOf(batches: readonly Batch[]): string {
  const entries = (isInMySql: boolean): object[] =>
    batches.filter((batch) => batch.isInMySql === isInMySql).map(({ entry }) => entry);
  return JSON.stringify({ dimensions: entries(true), facts: entries(false) })
    .replaceAll('"maxLength"', '"max_length"')
    .replaceAll('"rangeElementType"', '"range_element_type"');
}

/**
 * The emulator cuts a BIGNUMERIC short, casts no text to an INTERVAL, has years before 1 and after 9999, and reads the
 * escape of half a surrogate pair as letters.
 */
function isBeyondEmulator({ field, type, sql }: Cell): boolean {
  return (
    field.type === "BIGNUMERIC" || type === "INTERVAL" || /^'(0000-|0001-.*\+|9999-.*:\d\d-|\\ud[89a-f])/.test(sql)
  );
}

function itConverts({ title, value, reasons }: Cell, outcomeOf: () => Outcome | Promise<Outcome>): void {
  it(`${reasons.length > 0 ? "refuses" : "takes"} ${title}`, async () => {
    const outcome = await outcomeOf();
    if (reasons.length === 0) return assert.deepEqual(outcome, { value });
    const isRefused = "refused" in outcome && reasons.some((reason) => outcome.refused.includes(reason));
    assert.ok(isRefused, `Expected a refusal with "${reasons.join('" or "')}", but got ${JSON.stringify(outcome)}`);
  });
}

describe("the shared value cases, in a SQL source", () => {
  const cells = VALUE_CASES.flatMap(cellsOf);

  describe("on the emulator", () => {
    useServers();
    const batches = batchesOf(cells.filter((cell) => !isBeyondEmulator(cell)));
    let warehouse: TestWarehouse;

    before(async () => {
      warehouse = await TestWarehouse.create(schemaOf(batches));
    });
    after(() => Promise.all([warehouse?.client.close(), warehouse?.stores.mysql.close()]));

    for (const batch of batches)
      for (const cell of batch.cells) itConverts(cell, () => batch.outcomeOf(cell, warehouse));
  });

  describe("on Google's reference implementation, where the emulator differs from BigQuery", () => {
    const others = cells.filter(isBeyondEmulator);
    let outcomes: Outcome[][];

    before(async () => {
      outcomes = await convertOnReference(
        others.map(({ field, mysql, type, sql }) => ({ field, mysql, from: type as FieldType, given: [sql] })),
      );
    });

    for (const [index, cell] of others.entries()) itConverts(cell, () => outcomes[index]![0]!);
  });
});
