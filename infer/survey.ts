/** Reads every row of a table's files, and keeps what they show. */
import { InputError } from "../model/errors.ts";
import { quote } from "../model/suggest.ts";
import type { Field, ReadOptions } from "../model/types.ts";
import type { Advice } from "../rows/advice.ts";
import type { FoundFile } from "../rows/files/find.ts";
import { fileInput, type FileOptions } from "../rows/files/input.ts";
import { partitionValues } from "../rows/files/partitions.ts";
import { Totals, TOTALS_FAULT } from "../rows/formats/totals.ts";
import { simplify } from "../rows/names.ts";
import { Reading, type ReadingOptions } from "../rows/reading.ts";
import type { RawRecord } from "../rows/records.ts";
import { counted } from "../model/counts.ts";
import { type BlockFile, Fingerprints } from "./fingerprints.ts";
import { ANY_COLUMNS, distinctNames, type FileLayout } from "./layout.ts";
import { Profile } from "./profile.ts";

export interface SurveyedColumn {
  /** As the file names it. */
  readonly header: string;
  readonly profile: Profile;
  readonly prints: Fingerprints;
  /** It comes from a Hive folder's name. */
  readonly isPartition: boolean;
}

export interface Survey {
  readonly layout: FileLayout;
  readonly read: ReadOptions;
  readonly columns: readonly SurveyedColumn[];
  readonly rows: number;
  readonly doubts: readonly string[];
}

export interface SurveyOptions extends FileOptions {
  readonly given: ReadingOptions;
  readonly blocks: BlockFile;
  readonly onRows?: (count: number) => void;
}

export interface LaidOutFile {
  readonly file: FoundFile;
  readonly layout: FileLayout;
}

/** More are the keys of a map, not the columns of a table. */
const MOST_COLUMNS = 2000;

/** The files are read again only if a row shows that they are written in another way than their start did. */
export async function surveyTable(files: readonly LaidOutFile[], options: SurveyOptions): Promise<Survey> {
  const layout = (files.find(({ layout }) => layout.header?.length !== 0) ?? files[0])?.layout;
  if (!layout) throw new InputError("It has no rows.");
  let best = await new Pass(files, layout, layout.read, options).run();
  for (let read; (read = best.remedy);) {
    const next = await new Pass(files, layout, read, options).run().catch((error: unknown) => {
      if (error instanceof InputError) return undefined;
      throw error;
    });
    if (!next || next.faults >= best.faults) break;
    best = next;
  }
  return best.result();
}

class Pass {
  faults = 0;
  readonly #files: readonly LaidOutFile[];
  readonly #layout: FileLayout;
  readonly #read: ReadOptions;
  readonly #options: SurveyOptions;
  readonly #columns = new Map<string, SurveyedColumn>();
  /** By each spelling of a column's name. */
  readonly #known = new Map<string, SurveyedColumn>();
  readonly #doubts = new Set<string>();
  #rows = 0;
  #firstFault = "";
  #advice: Advice | undefined;

  constructor(files: readonly LaidOutFile[], layout: FileLayout, read: ReadOptions, options: SurveyOptions) {
    this.#files = files;
    this.#layout = layout;
    this.#read = read;
    this.#options = options;
  }

  async run(): Promise<this> {
    const names = this.#read.columns ?? this.#layout.header ?? this.#layout.declared?.map(({ name }) => name) ?? [];
    for (const name of names) if (name.trim() !== "") this.#column(name.trim(), "");
    for (const { file } of this.#files) await this.#readFile(file);
    for (const { prints } of this.#columns.values()) prints.flush();
    return this;
  }

  /** Another way to read the files, which their bad rows suggest. */
  get remedy(): ReadOptions | undefined {
    if (this.faults === 0) return undefined;
    const read = this.#read;
    const { option, values: [value] = [] } = this.#advice ?? {};
    if (option === "ignoreUnknown") return { ...read, columns: distinctNames(this.#layout.header ?? []) };
    if (option === "nulls" && value) return { ...read, nulls: [...(read.nulls ?? []), value] };
    if (read.dialect ?? this.#options.given.dialect) return undefined;
    if ([...this.#columns.values()].some(({ profile }) => profile.words.has("\\N")) && value !== "tsv")
      return { ...read, dialect: "mysql" };
    return option === "dialect" ? { ...read, dialect: value as ReadOptions["dialect"] } : undefined;
  }

  result(): Survey {
    const columns = [...this.#columns.values()];
    if (this.faults > this.#rows) throw new InputError(`${this.#firstFault}. Most of its lines are no rows.`);
    if (columns.length === 0) throw new InputError(`${this.#files[0]?.file.path}: It has no rows.`);
    if (this.faults > 0) {
      const count = counted(this.faults, "bad row");
      this.#doubts.add(`A build will refuse the table until its ${count} can be read. ${this.#firstFault}.`);
    }
    // A delimiter that ends every line is no column.
    const last = columns.findLast(({ isPartition }) => !isPartition);
    const isTrailing = this.#read.header === false && last?.profile.nulls === this.#rows;
    const kept = columns.filter((column) => !(isTrailing && column === last));
    return { layout: this.#layout, read: this.#read, columns: kept, rows: this.#rows, doubts: [...this.#doubts] };
  }

  async #readFile(file: FoundFile): Promise<void> {
    const { given, onBytes, onRows } = this.#options;
    const onNotice = (text: string): unknown => this.#doubts.size < 5 && this.#doubts.add(text);
    const reading = new Reading(file.path, ANY_COLUMNS, { ...given, ...this.#read, onNotice });
    let totals: Totals | undefined;
    /** The rows that may hold totals, which only the whole file shows. */
    const held: RawRecord[] = [];
    const refuse = ({ line }: RawRecord, fault: string): void => {
      this.faults++;
      const sheet = this.#read.sheet === undefined ? "" : `, sheet ${quote(this.#read.sheet)}`;
      this.#firstFault ||= `${file.path}${sheet}: Line ${line}: ${fault}`;
    };
    for await (const records of fileInput(file, { onBytes }).read(reading)) {
      for (const record of records) {
        if (record.fault !== undefined) {
          refuse(record, record.fault);
          this.#advice ??= record.advice;
          continue;
        }
        const cells = this.#layout.format === "cells" ? Object.values(record.row) : undefined;
        if (cells && (totals ??= new Totals(numbersAmong(cells))).see({ line: record.line, cells })) held.push(record);
        else this.#see(record, file);
      }
      onRows?.(records.length);
    }
    const doubt = totals?.settle();
    if (doubt) reading.notice(doubt);
    for (const record of held) {
      if (totals?.lines.has(record.line)) refuse(record, TOTALS_FAULT);
      else this.#see(record, file);
    }
  }

  #see({ row }: RawRecord, { path }: FoundFile): void {
    for (const name in row) {
      const { profile, prints } = this.#known.get(name) ?? this.#column(name, path);
      const text = profile.see((row as Record<string, unknown>)[name]);
      if (text !== undefined && profile.canIdentify) prints.set(this.#rows, text);
    }
    this.#rows++;
  }

  #column(header: string, path: string): SurveyedColumn {
    const { format } = this.#layout;
    const id = format === "json" ? header : simplify(header);
    if (this.#known.size >= MOST_COLUMNS)
      throw new InputError(`${path || this.#files[0]?.file.path}: It has over ${MOST_COLUMNS} columns.`);
    const declared = this.#declared(id);
    const isPartition = !declared && partitionValues(path).has(header);
    const nulls = this.#options.given.nulls;
    const column = this.#columns.get(id) ?? {
      header,
      profile: new Profile({ declared, isUntyped: format === "cells" || isPartition, nulls }),
      prints: new Fingerprints(this.#options.blocks),
      isPartition,
    };
    this.#columns.set(id, column);
    this.#known.set(header, column);
    return column;
  }

  /** Where the parts of a table disagree, the values decide. */
  #declared(id: string): Field | undefined {
    const all = this.#files.flatMap(({ layout }) => layout.declared?.find(({ name }) => simplify(name) === id) ?? []);
    const outline = ({ type, mode, fields }: Field): string => `${type}${mode === "REPEATED"}(${fields?.map(outline)})`;
    return new Set(all.map(outline)).size === 1 ? all[0] : undefined;
  }
}

const numbersAmong = (cells: readonly unknown[]): number[] =>
  cells.flatMap((cell, index) => (/^-?[\d.,]+$/.test(String(cell)) ? [index] : []));
