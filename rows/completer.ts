/** Makes a converted record a row of its table: fills its keys, and judges it by the table's `RowRules`. */
import { UNKNOWN_KEY } from "../model/keys.ts";
import type { RowRules } from "../model/row-rules.ts";
import { OP, OP_COLUMN } from "../model/staging.ts";
import type { Row, Value } from "../model/types.ts";
import type { CheckedShape } from "./checker.ts";
import { AbsentMember, type FillerContext, type KeyFiller, type RowNote } from "./keys/filler.ts";
import { Finder, type FindMembers, type Id } from "./keys/finder.ts";
import { foreignKeyFiller } from "./keys/foreign-keys.ts";
import { identityFiller } from "./keys/identity.ts";
import { referenceFiller } from "./keys/references.ts";
import { withoutFrom } from "./names.ts";
import { BadRow, MISSING, Refusal, type RowProblem } from "./values/index.ts";

/** A row whose only fault is that dimensions lack its members. It would be good once they have come. */
export class EarlyRow extends BadRow {}

/** A row of the load, as a member that other rows of the same load can find. */
export interface OwnMember {
  readonly lookup: number;
  readonly id: Id;
  readonly value: Value;
}

export interface CompleterOptions {
  /** One for each of the rules' `lookups`. */
  readonly finders: readonly FindMembers[];
  /** Whether `finders` also give the rows of the load itself, as they must where several processes share a load. */
  readonly findsOwnMembers?: boolean;
}

type Lookup = NonNullable<KeyFiller["lookup"]>;

export class RowCompleter {
  readonly #rules: RowRules;
  readonly #isDelete: (row: Row) => boolean;
  readonly #fillers: readonly KeyFiller[];
  readonly #lookups: readonly Lookup[];
  /** The look-ups that must hear of the load's own rows: before any row is completed, or as each one is. */
  readonly #learners: Readonly<Record<"ahead" | "inOrder", readonly Lookup[]>>;

  constructor(rules: RowRules, { finders, findsOwnMembers }: CompleterOptions) {
    this.#rules = rules;
    this.#isDelete = deleteTest(rules);
    this.#fillers = fillersOf({ rules, finderOf: (lookup) => new Finder(finders[lookup] as FindMembers) });
    this.#lookups = this.#fillers.flatMap(({ lookup }) => lookup ?? []);
    const learners = findsOwnMembers ? [] : this.#lookups.filter(({ memberOf }) => memberOf);
    this.#learners = {
      ahead: learners.filter(({ looksAhead }) => looksAhead),
      inOrder: learners.filter(({ looksAhead }) => !looksAhead),
    };
  }

  /** Whether a row may refer to the last row of its own load, so that all must pass `learn` before any is completed. */
  get looksAhead(): boolean {
    return this.#learners.ahead.length > 0;
  }

  learn(row: Row): void {
    this.#teach(this.#learners.ahead, row);
  }

  /** What the `finders` must give for this row, under `findsOwnMembers`. */
  ownMembers(row: Row): OwnMember[] {
    if (this.#isDelete(row)) return [];
    return this.#lookups.flatMap(({ index, memberOf }) => {
      const member = memberOf?.(row);
      return member ? { lookup: index, id: member[0], value: member[1] } : [];
    });
  }

  /** Whether the row can be completed without a `fetch`. */
  isReady(row: Row): boolean {
    const isDelete = this.#isDelete(row);
    return this.#lookups.every(({ finder, idOf }) => {
      const id = finder.knowsAll ? undefined : idOf(row, isDelete);
      return id === undefined || finder.knows(id);
    });
  }

  /** Makes these rows ready, with at most one call of each of the `finders`. Rows that were ready before may cease to be. */
  async fetch(rows: readonly Row[]): Promise<void> {
    const idsFor = ({ idOf }: Lookup): Id[] =>
      rows.map((row) => idOf(row, this.#isDelete(row))).filter((id) => id !== undefined);
    const partial = this.#lookups.filter(({ finder }) => !finder.knowsAll);
    await Promise.all(partial.map((lookup) => lookup.finder.fetch(idsFor(lookup))));
  }

  /**
   * Changes the row in place, and adds to `notes`. A delete gets `OP_COLUMN`; one that can mean no row gives nothing.
   * `position` is needed only under `findsOwnMembers`.
   */
  complete(
    row: Record<string, Value>,
    notes: RowNote[],
    position?: bigint,
  ): Record<string, Value> | BadRow | undefined {
    const { uniqueKey, deletedField, deletes, version } = this.#rules;
    const isDelete = this.#isDelete(row);
    const lacked = isDelete ? undefined : deletes?.requiredInRows.find((name) => row[name] === null);
    if (lacked !== undefined) return new BadRow([{ column: lacked, reason: MISSING.reason }]);
    let problems: RowProblem[] | undefined;
    let isEarly = true;
    for (const filler of this.#fillers) {
      const { column } = filler;
      if (isDelete && !uniqueKey.includes(column)) continue;
      const key = filler.key(row, isDelete, notes, position);
      if (key === undefined) return void notes.push({ kind: "unmatched", rows: 1 });
      if (key instanceof Refusal) {
        (problems ??= []).push({ column, reason: key.reason });
        isEarly &&= key instanceof AbsentMember;
      } else row[column] = key;
    }
    // One of the row's ids may be a reference, which only now has its key.
    this.#teach(this.#learners.inOrder, row);
    if (problems) return new (isEarly ? EarlyRow : BadRow)(problems);
    if (version?.undated === "notice" && row[version.field] === null) notes.push({ kind: "undated", rows: 1 });
    if (isDelete) return this.#asDelete(row);
    if (deletedField !== undefined) row[deletedField] ??= false;
    return row;
  }

  #teach(lookups: readonly Lookup[], row: Row): void {
    for (const { finder, memberOf } of lookups) {
      const member = this.#isDelete(row) ? undefined : memberOf?.(row);
      if (member) finder.add(...member);
    }
  }

  /** A delete keeps no value that it does not need. */
  #asDelete(row: Row): Record<string, Value> | BadRow {
    const { columns, uniqueKey, version, hasUnknownRow, deletes } = this.#rules;
    const [key = ""] = uniqueKey;
    if (hasUnknownRow && row[key] === UNKNOWN_KEY) {
      return new BadRow([{ column: key, reason: "-1 stands for every missing member, and is never deleted" }]);
    }
    const ids = deletes?.keptIds ?? [];
    if (row[key] === null && ids.some((name) => row[name] === null)) {
      return new BadRow([{ column: key, reason: `${MISSING.reason}. Give it, or ${ids.join(" and ")}` }]);
    }
    const values = columns.map(({ name, mode }) => {
      const isKept = uniqueKey.includes(name) || name === version?.field || ids.includes(name);
      return [name, isKept ? (row[name] ?? null) : mode === "REPEATED" ? [] : null];
    });
    return { ...Object.fromEntries(values), [OP_COLUMN]: OP.delete };
  }
}

function fillersOf(context: FillerContext): KeyFiller[] {
  const { keys } = context.rules;
  return keys.map((rule, index) => {
    if (rule.kind === "identity") return identityFiller(rule, context);
    if (rule.kind !== "foreign key") return referenceFiller(rule, context);
    const filling = keys[index - 1];
    if (filling?.kind === "calendar" || filling?.kind === "member") return foreignKeyFiller(rule, filling, context);
    throw new Error(`No rule fills the foreign key ${rule.column}.`);
  });
}

export function deleteTest({ deletes }: RowRules): (row: Row) => boolean {
  const when = deletes?.when;
  if (!when) return () => deletes !== undefined;
  return (row) => when.values.includes(row[when.column] as string | boolean);
}

/** Gives a row that has no version the time of its export, if the table stamps such rows. */
export function stamp({ version }: RowRules, row: Record<string, Value>, asOf: string): void {
  if (version?.undated === "stamp") row[version.field] ??= asOf;
}

/** What the records of a load may hold. */
export function shapeOf(rules: RowRules): CheckedShape {
  const { fields, columns, derived, deletes } = rules;
  if (deletes && !deletes.when)
    return { fields: fields.filter(({ name }) => deletes.fields.includes(name)), picksOut: true };
  const partial = deletes && { fields: deletes.fields, when: deleteTest(rules) };
  return { fields, columns, derived: new Map(Object.entries(derived)), partial };
}

/** For records that have the table's own names, whatever `from` says of its files. */
export function withOwnNames(rules: RowRules): RowRules {
  const own = new Set(rules.columns.map(({ name }) => name));
  return { ...rules, fields: rules.fields.map((field) => (own.has(field.name) ? withoutFrom(field) : field)) };
}
