import { InputError } from "../model/errors.ts";
import { listOf, quote } from "../model/suggest.ts";
import type { Field, ReadOptions } from "../model/types.ts";
import { type Advice, advised, ReadError, type Wording } from "./advice.ts";
import type { TypeTagger } from "./formats/typed-file.ts";
import { columnMatcher, incomingName, type Match } from "./names.ts";
import type { RawRecord } from "./records.ts";
import { unknownColumn, UNKNOWN_COLUMN_ADVICE } from "./values/index.ts";

/** What the rows of a table may hold as they come in. */
export interface RowShape {
  /** The table's columns, and any others that the caller wants, such as the ids of references. */
  readonly fields: readonly Field[];
  /** The table's own columns in order: the cells of a file with no header, and what a file can lack. */
  readonly columns?: readonly Field[];
  /** Columns that the caller fills, each with the fields that it fills it from. With those, it is not absent. */
  readonly derived?: ReadonlyMap<string, readonly string[]>;
  /** Other columns are passed on under their own names. With no `fields`, this reads any file as it is. */
  readonly keepUnknown?: boolean;
  /** Other columns are expected, and are skipped with no word. */
  readonly picksOut?: boolean;
  /** Wraps the values of Parquet and Avro whose type would otherwise be lost. It is for a shape with no `fields`. */
  readonly tag?: TypeTagger;
}

export interface ReadingOptions extends ReadOptions {
  /** Hears of what is worth knowing but is no failure. */
  readonly onNotice?: (message: string) => void;
  /** How messages name an option. Default: as the library's. */
  readonly wording?: Wording;
}

export interface ColumnReport {
  /** The incoming columns that the table had no use for, as they were named. */
  readonly skippedColumns: readonly string[];
  /** The table's columns that a file lacked, and that nothing else filled. */
  readonly absentColumns: readonly string[];
}

/** What the reading of a part of a file has found out about its columns, as plain JSON. */
export interface SeenColumns {
  readonly present: readonly string[];
  readonly skipped: readonly string[];
  readonly hasRows: boolean;
}

const MOST_PROBLEMS = 20;
const MOST_SKIPPED = 1_000;

/** One file being read: what is wanted of it, how it is written, and what is found out on the way. */
export class Reading {
  readonly shape: RowShape;
  /** The fields that each name of a header or a row fills. */
  readonly match: (names: readonly string[]) => readonly (Match<Field> | undefined)[];
  #options: ReadingOptions;
  readonly #file: string | undefined;
  readonly #skipped = new Set<string>();
  readonly #present = new Set<string>();
  readonly #seenKeys = new Set<string>();
  #hasRows = false;
  #headerKeys: readonly string[] | undefined;

  /** `defaults` are the table's `read`. They describe its files, so rows from a program do not get them. */
  constructor(file: string | undefined, shape: RowShape, given: ReadingOptions, defaults?: ReadOptions) {
    this.#file = file;
    this.shape = shape;
    this.match = columnMatcher(shape.fields);
    const chosen = Object.entries(given).filter(([, value]) => value !== undefined);
    this.#options = { ...(file !== undefined && defaults), ...Object.fromEntries(chosen) };
    if (shape.picksOut) this.#options = { ...this.#options, ignoreUnknown: true };
  }

  get fields(): readonly Field[] {
    return this.shape.fields;
  }

  /** Another object after each guess. No record that a guess bears on comes before the guess. */
  get options(): ReadingOptions {
    return this.#options;
  }

  /** The keys of each row in the file's order, once a header or a schema has shown that all rows have the same. */
  get headerKeys(): readonly string[] | undefined {
    return this.#headerKeys;
  }

  guess(options: ReadOptions): void {
    this.#options = { ...this.#options, ...options };
  }

  notice(text: string, advice?: Advice): void {
    if (this.#file !== undefined) this.#options.onNotice?.(`${this.#file}: ${this.#worded(text, advice)}`);
  }

  /** The error to throw for one that was met in reading: each line names the file, and options are worded. */
  failure(error: unknown): unknown {
    if (!(error instanceof InputError)) return error;
    const message = error instanceof ReadError ? this.#worded(error.text, error.advice) : error.message;
    return new InputError(this.#file === undefined ? message : message.replace(/^/gm, () => `${this.#file}: `));
  }

  /** For a file whose rows all have these columns: the key of each in a row, or nothing for one to skip. */
  matchColumns(names: readonly string[], line?: number): (string | undefined)[] {
    const { ignoreUnknown, columns } = this.#options;
    const matches = this.match(names);
    const problems: string[] = [];
    const used = new Map<string, string>();
    const unknown: string[] = [];
    const keys = names.map((name, index) => {
      if (name.trim() === "") return undefined;
      const key = matches[index]?.key ?? (this.shape.keepUnknown ? name.trim() : undefined);
      const place = `${line === undefined ? "Column" : `Line ${line}, column`} ${quote(name)}`;
      if (key !== undefined) {
        if (used.has(key))
          problems.push(`${place}: the header names it twice, first as ${quote(used.get(key) ?? "")}.`);
        else used.set(key, name);
      } else if (ignoreUnknown || columns?.includes(name)) {
        this.#skip(name);
      } else if (unknown.length < MOST_PROBLEMS) {
        unknown.push(`${place}: ${unknownColumn(name, this.fields).replace(/(?<!\?)$/, ".")}`);
      }
      return key;
    });
    const text = [...problems.slice(0, MOST_PROBLEMS), ...unknown].join("\n");
    if (text) throw unknown.length > 0 ? new ReadError(text, UNKNOWN_COLUMN_ADVICE) : new InputError(text);
    this.#headerKeys = keys.filter((key) => key !== undefined);
    return keys;
  }

  /** Takes note of which columns the rows have. */
  see(records: readonly RawRecord[]): void {
    for (const { row, fault } of records) {
      if (fault !== undefined) continue;
      this.#hasRows = true;
      for (const key in row) {
        if (this.#seenKeys.has(key)) continue;
        this.#seeNames(Object.keys(row));
        break;
      }
      if (this.#headerKeys) return;
    }
  }

  get seenColumns(): SeenColumns {
    return { present: [...this.#present], skipped: [...this.#skipped], hasRows: this.#hasRows };
  }

  /** Takes note of what the reading of a part of the same file has seen. */
  addColumns({ present, skipped, hasRows }: SeenColumns): void {
    for (const name of present) this.#present.add(name);
    for (const name of skipped) this.#skip(name);
    this.#hasRows ||= hasRows;
  }

  /** Once the last row has been seen. It gives the report as notices too. */
  finish(): ColumnReport {
    const { columns = [], derived } = this.shape;
    const isFilled = (name: string): boolean =>
      this.#present.has(name) || derived?.get(name)?.every((source) => this.#present.has(source)) === true;
    // With no fields, the rows are passed on as they are, and only their receiver knows which columns it fills.
    const absent = this.#hasRows && this.fields.length > 0 ? columns.filter(({ name }) => !isFilled(name)) : [];
    const skipped = [...this.#skipped];
    if (skipped.length > 0) this.notice(`Skipped, as the table has no such column: ${listOf(skipped.map(quote), 50)}.`);
    if (absent.length > 0) {
      const names = absent.map((field) => field.name + (field.from ? ` (from ${quote(incomingName(field))})` : ""));
      this.notice(`Left NULL, as the file has no such column: ${listOf(names, 50)}.`);
    }
    return { skippedColumns: skipped, absentColumns: absent.map(({ name }) => name) };
  }

  #seeNames(names: readonly string[]): void {
    const matches = this.match(names);
    names.forEach((name, index) => {
      const match = matches[index];
      if (match || this.#seenKeys.size < MOST_SKIPPED) this.#seenKeys.add(name);
      for (const field of match?.fields ?? []) this.#present.add(field.name);
      if (!match && this.#options.ignoreUnknown && !this.shape.keepUnknown) this.#skip(name);
    });
  }

  #skip(name: string): void {
    if (this.#skipped.size < MOST_SKIPPED && !this.shape.picksOut) this.#skipped.add(name.trim());
  }

  #worded(text: string, advice: Advice | undefined): string {
    return advice ? `${advised(text, advice, this.#options.wording)}.` : text;
  }
}
