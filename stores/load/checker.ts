/** Applies a table's row rules to a load that runs in this process, with its look-ups in the stores. */
import { type RowRules, rowRulesOf } from "../../model/row-rules.ts";
import { findTable } from "../../model/tables.ts";
import type { Model, ReadOptions, Row, StagedTable, Table, Value } from "../../model/types.ts";
import type { BadRows } from "../../rows/bad-rows.ts";
import { type CheckOptions, type Converted, InputChecker } from "../../rows/checker.ts";
import { RowCompleter, shapeOf, stamp, withOwnNames } from "../../rows/completer.ts";
import { Findings } from "../../rows/findings.ts";
import type { Input } from "../../rows/input.ts";
import { isInferredMember, type RowNote } from "../../rows/keys/filler.ts";
import type { ColumnReport } from "../../rows/reading.ts";
import { BadRow } from "../../rows/values/index.ts";
import { type SqlStores, storesOf } from "../sql-stores.ts";
import type { ExportTime } from "./export-time.ts";
import { membersInStore } from "./lookup.ts";
import { deleteDater } from "./versions.ts";

export type { CheckOptions };

/** An `InferredMember` with its dimension's table. */
export interface MemberToAdd {
  readonly dimension: StagedTable;
  readonly row: Row;
}

export interface RowCheckOptions extends CheckOptions {
  /** Default: now. */
  readonly exportTime?: ExportTime;
  /** Every row is a delete, and is meant to take effect. */
  readonly deletes?: boolean;
  /** Hears of the rows that other tables need before these rows may be committed. */
  readonly onInferredMember?: (member: MemberToAdd) => void;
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
  readonly #rules: RowRules;
  readonly #asOf: string;
  readonly #checker: InputChecker;
  readonly #completer: RowCompleter;
  readonly #dateDeletes: ReturnType<typeof deleteDater>;
  readonly #findings = new Findings();
  readonly #onNote: (note: RowNote) => void;

  /** Without a model, no reference is looked up. */
  constructor(stores: SqlStores, table: Table, model: Model = NO_MODEL, options: RowCheckOptions = {}) {
    const { exportTime = { asOf: new Date().toISOString(), isGiven: false }, deletes, keepsIds } = options;
    const given = rowRulesOf(model, table, { deletes, keepsIds, isDated: exportTime.isGiven });
    const rules = options.hasOwnNames ? withOwnNames(given) : given;
    const tableNamed = (name: string): Table => (name === table.table ? table : findTable(model, name));
    const finders = rules.lookups.map((lookup) =>
      membersInStore(stores, { ...lookup, table: tableNamed(lookup.table) }),
    );
    const dimensions = new Map(rules.lookups.map(({ table: name }) => [name, tableNamed(name) as StagedTable]));
    this.#rules = rules;
    this.#asOf = exportTime.asOf;
    this.#completer = new RowCompleter(rules, { finders });
    this.#dateDeletes = deletes ? deleteDater(stores, model, table, exportTime) : undefined;
    this.#onNote = (note) => {
      if (!isInferredMember(note)) return this.#findings.add(note);
      options.onInferredMember?.({ dimension: dimensions.get(note.dimension) as StagedTable, row: note.row });
    };
    const mysql = storesOf(stores, table).some(({ name }) => name === "mysql");
    const read = deletes ? spellingOf(table.read) : table.read;
    this.#checker = new InputChecker({ ...shapeOf(rules), read, mysql }, options);
    this.bad = this.#checker.bad;
  }

  /** Of all the inputs that have been read to their end. */
  get report(): ColumnReport {
    return this.#checker.report;
  }

  /** The good rows, in order. Once the load is bound to fail there are no more, but the rest are still checked. */
  async *rows(inputs: readonly Input[]): AsyncGenerator<Row[]> {
    const completer = this.#completer;
    const waiting: Waiting[] = [];
    let needsFetch = false;
    for (const input of inputs) {
      for await (const batch of this.#checker.converted(input)) {
        for (const { record, result } of batch) {
          waiting.push({ input, record, result });
          if (result instanceof BadRow) continue;
          needsFetch ||= !completer.isReady(result);
          completer.learn(result);
        }
        if (completer.looksAhead || (needsFetch && waiting.length < ROWS_PER_LOOKUP)) continue;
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
    return this.#findings.notices(this.#rules, { canBeDated: true });
  }

  async #finish(waiting: readonly Waiting[], needsFetch: boolean): Promise<Row[]> {
    if (needsFetch)
      await this.#completer.fetch(waiting.flatMap(({ result }) => (result instanceof BadRow ? [] : [result])));
    const rows: Record<string, Value>[] = [];
    for (const { input, record, result } of waiting) {
      const notes: RowNote[] = [];
      const row = result instanceof BadRow ? result : this.#completer.complete(result, notes);
      if (row instanceof BadRow) {
        this.#checker.reject(input, record, row);
        continue;
      }
      notes.forEach(this.#onNote);
      if (!row) continue;
      stamp(this.#rules, row, this.#asOf);
      rows.push(row);
    }
    if (this.bad.failsLoad) return [];
    await this.#dateDeletes?.(rows);
    return rows;
  }
}

/** A file of keys spells its values as the table's exports do, but need not be laid out like them. */
function spellingOf({ encoding, dateOrder, decimal, nulls, epoch, timeZone }: ReadOptions = {}): ReadOptions {
  return { encoding, dateOrder, decimal, nulls, epoch, timeZone };
}
