import { type Intake, intakeOf, withMode } from "../../model/intake.ts";
import { hasUnknownRow, UNKNOWN_KEY } from "../../model/keys.ts";
import type { Model, Row, Table, Value } from "../../model/types.ts";
import type { BadRows } from "../../rows/bad-rows.ts";
import { type CheckedShape, type CheckOptions, type Converted, InputChecker } from "../../rows/checker.ts";
import type { Input } from "../../rows/input.ts";
import type { ColumnReport } from "../../rows/reading.ts";
import { withoutFrom } from "../../rows/names.ts";
import { BadRow, MISSING, Refusal, type RowProblem } from "../../rows/values/index.ts";
import { OP, OP_COLUMN } from "../../model/staging.ts";
import { type SqlStores, storesOf } from "../sql-stores.ts";
import { foreignKeyStep } from "./foreign-keys.ts";
import { identityStep } from "./identity.ts";
import { type InferredMember, type KeyFiller, stepOf } from "./references.ts";
import { type ExportTime, Versions } from "./versions.ts";

export type { CheckOptions };

export interface RowCheckOptions extends CheckOptions {
  /** Default: now, with no deletes but those of `delete_when`. */
  readonly dating?: ExportTime;
  /** Hears of the rows that other tables need before these rows may be committed. */
  readonly onInferredMember?: (placeholder: InferredMember) => void;
  /** The rows have the table's own names, whatever `from` says of its files. */
  readonly hasOwnNames?: boolean;
  /** A delete keeps its ids, and gets no key that would have to be looked up. */
  readonly keepsIds?: boolean;
}

interface Waiting extends Converted {
  readonly input: Input;
}

/** Rows wait for a look-up until there are this many, so that one query serves them all. */
const ROWS_PER_LOOKUP = 20_000;

const NO_MODEL: Model = { dimensions: [], facts: [], dropped: [], checks: [] };

/** Turns what was read into rows that these stores will take as they are. A delete has `OP_COLUMN`. */
export class RowChecker {
  readonly bad: BadRows;
  readonly #table: Table;
  readonly #intake: Intake;
  readonly #options: RowCheckOptions;
  readonly #checker: InputChecker;
  readonly #steps: readonly KeyFiller[];
  readonly #versions: Versions;
  readonly #isDelete: (row: Row) => boolean;
  /** The required key and ids, of which a delete needs only the one or the others. */
  readonly #spared: readonly string[];
  #unmatchedDeletes = 0;

  /** Without a model, no reference is looked up. */
  constructor(stores: SqlStores, table: Table, model: Model | undefined, options: RowCheckOptions) {
    const { dating = { asOf: new Date().toISOString(), isGiven: false, deletes: false } } = options;
    const { deleteWhen } = table;
    const intake = intakeOf(model ?? NO_MODEL, table);
    const context = { stores, model: model ?? NO_MODEL, table, columns: intake.columns };
    const { identity, fills } = intake;
    const needsOwnKey = identity && (identity.isHashed || (!options.keepsIds && (dating.deletes || deleteWhen)));
    this.#table = table;
    this.#intake = intake;
    this.#options = options;
    this.#isDelete = (row) =>
      dating.deletes || (deleteWhen?.values.includes(row[deleteWhen.column] as string | boolean) ?? false);
    const either = identity && (dating.deletes || deleteWhen) ? [identity.key, ...identity.ids] : [];
    this.#spared = intake.fields.flatMap(({ name, mode }) =>
      mode === "REQUIRED" && either.some((field) => field.name === name) ? name : [],
    );
    this.#steps = [
      ...fills.flatMap((fill) => [
        stepOf(fill, context),
        ...(fill.foreignKey ? [foreignKeyStep(fill, fill.foreignKey, context)] : []),
      ]),
      ...(needsOwnKey ? [identityStep(identity, context, this.#isDelete)] : []),
    ];
    this.#versions = new Versions(stores, context.model, table, dating);
    const mysql = storesOf(stores, table).some(({ name }) => name === "mysql");
    this.#checker = new InputChecker({ ...this.#shape(dating), mysql }, options);
    this.bad = this.#checker.bad;
  }

  /** Of all the inputs that have been read to their end. */
  get report(): ColumnReport {
    return this.#checker.report;
  }

  /** The good rows, in order. Once the load is bound to fail there are no more, but the rest are still checked. */
  async *rows(inputs: readonly Input[]): AsyncGenerator<Row[]> {
    // A reference to the table itself may be to the last row of the load, so all rows wait for that.
    const learners = this.#steps.filter(({ learn }) => learn);
    const waiting: Waiting[] = [];
    let needsFetch = false;
    for (const input of inputs) {
      for await (const batch of this.#checker.converted(input)) {
        for (const { record, result } of batch) {
          waiting.push({ input, record, result });
          if (result instanceof BadRow) continue;
          needsFetch ||= this.#steps.some((step) => isUnfetched(step, result));
          for (const { learn } of learners) if (!this.#isDelete(result)) learn?.(result);
        }
        if (learners.length > 0 || (needsFetch && waiting.length < ROWS_PER_LOOKUP)) continue;
        yield await this.#finish(waiting.splice(0), needsFetch);
        needsFetch = false;
      }
    }
    for (let start = 0; start < waiting.length; start += ROWS_PER_LOOKUP) {
      yield await this.#finish(waiting.slice(start, start + ROWS_PER_LOOKUP), needsFetch);
    }
  }

  /** What is worth knowing about all the rows together. */
  notices(): string[] {
    const unmatched = this.#unmatchedDeletes;
    const deletes = `${unmatched === 1 ? "1 delete names an id" : `${unmatched} deletes name ids`} that no row has.`;
    const notices = [...this.#steps.map((step) => step.notice?.()), this.#versions.notice(), unmatched > 0 && deletes];
    return notices.filter((notice) => typeof notice === "string");
  }

  #shape({ deletes }: ExportTime): CheckedShape {
    const { columns, ofDelete } = this.#intake;
    const { read, deleteWhen, versionField } = this.#table;
    const derived = new Map(this.#intake.derived);
    if (versionField !== undefined && this.#versions.fillsAll) derived.set(versionField, []);
    const own = new Set(this.#options.hasOwnNames ? columns.map(({ name }) => name) : []);
    const fields = this.#intake.fields
      .map((field) => (own.has(field.name) ? withoutFrom(field) : field))
      .map((field) =>
        this.#spared.includes(field.name) || derived.has(field.name) ? withMode(field, "NULLABLE") : field,
      );
    if (!deletes)
      return { fields, columns, derived, read, partial: deleteWhen && { fields: ofDelete, when: this.#isDelete } };
    // A file of keys is written like the table's exports, but need not be laid out like them.
    const { encoding, dateOrder, decimal, nulls, epoch, timeZone } = read ?? {};
    const needed = fields.filter(({ name }) => ofDelete.includes(name) && name !== deleteWhen?.column);
    return { fields: needed, picksOut: true, read: { encoding, dateOrder, decimal, nulls, epoch, timeZone } };
  }

  async #finish(waiting: readonly Waiting[], needsFetch: boolean): Promise<Row[]> {
    if (needsFetch) {
      const good = waiting.flatMap(({ result }) => (result instanceof BadRow ? [] : [result]));
      const idsFor = ({ idOf }: KeyFiller): (readonly Value[])[] =>
        good.map((row) => idOf?.(row)).filter((id) => id !== undefined);
      await Promise.all(this.#steps.map((step) => step.finder?.fetch(idsFor(step))));
    }
    const rows: Record<string, Value>[] = [];
    for (const { input, record, result } of waiting) {
      const row = result instanceof BadRow ? result : this.#complete(result);
      if (row instanceof BadRow) this.#checker.reject(input, record, row);
      else if (row) rows.push(row);
      else this.#unmatchedDeletes++;
    }
    if (this.bad.failsLoad) return [];
    await this.#versions.fill(rows);
    return rows;
  }

  /** Changes the row in place. A delete that can mean no row gives nothing. */
  #complete(row: Record<string, Value>): Record<string, Value> | BadRow | undefined {
    const { uniqueKey, deletedField } = this.#table;
    const isDelete = this.#isDelete(row);
    const lacked = isDelete ? undefined : this.#spared.find((name) => row[name] === null);
    if (lacked !== undefined) return new BadRow([{ column: lacked, reason: MISSING.reason }]);
    const placeholders: InferredMember[] = [];
    let problems: RowProblem[] | undefined;
    for (const step of this.#steps) {
      const column = step.field.name;
      if (isDelete && !uniqueKey.includes(column)) continue;
      const key = step.key(row, isDelete, placeholders);
      if (key === undefined) return undefined;
      if (key instanceof Refusal) (problems ??= []).push({ column, reason: key.reason });
      else row[column] = key;
    }
    if (problems) return new BadRow(problems);
    if (isDelete) return this.#asDelete(row);
    if (deletedField !== undefined) row[deletedField] ??= false;
    for (const placeholder of placeholders) this.#options.onInferredMember?.(placeholder);
    return row;
  }

  /** It keeps no value that it does not need. */
  #asDelete(row: Row): Record<string, Value> | BadRow {
    const { fields, uniqueKey, versionField } = this.#table;
    const [key = ""] = uniqueKey;
    if (hasUnknownRow(this.#table) && row[key] === UNKNOWN_KEY) {
      return new BadRow([{ column: key, reason: "-1 stands for every missing member, and is never deleted" }]);
    }
    const ids = (this.#options.keepsIds && this.#intake.identity?.ids.map(({ name }) => name)) || [];
    if (row[key] === null && ids.some((name) => row[name] === null)) {
      return new BadRow([{ column: key, reason: `${MISSING.reason}. Give it, or ${ids.join(" and ")}` }]);
    }
    const values = fields.map(({ name, mode }) => {
      const isKept = uniqueKey.includes(name) || name === versionField || ids.includes(name);
      return [name, isKept ? (row[name] ?? null) : mode === "REPEATED" ? [] : null];
    });
    return { ...Object.fromEntries(values), [OP_COLUMN]: OP.delete };
  }
}

function isUnfetched({ finder, idOf }: KeyFiller, row: Row): boolean {
  const id = idOf?.(row);
  return id !== undefined && finder?.valuesOf(id) === undefined;
}
