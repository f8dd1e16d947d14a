/** Records as every source of a pipeline gives them. */
import { shapeOf, withOwnNames } from "../rows/completer.ts";
import type { RowRules } from "../model/row-rules.ts";
import type { RowShape } from "../rows/reading.ts";
import type { RawRecord } from "../rows/records.ts";
import type { BadRow, ConvertOptions } from "../rows/values/index.ts";
import type { Engine } from "./run.ts";

/** Where a person would look for a record. A query's rows have no place. */
export type RecordPlace = Partial<{
  readonly file: string;
  readonly line: number;
  readonly entity: string;
  /** When a message was published, which is also the time that it is stamped with. */
  readonly published: string;
}>;

export interface RecordBatch {
  readonly records: readonly RawRecord[];
  /** How the values are to be read. Give the same object for as long as they are the same. */
  readonly options: ConvertOptions;
  /** Between equal versions of a key, the higher position wins. `index` is the record's place in `records`. */
  positionOf(record: RawRecord, index: number): bigint;
  placeOf(record: RawRecord): RecordPlace;
  /** What the user's transform has made of a record. */
  outputsOf?(record: RawRecord): readonly object[] | BadRow;
}

// A position has 63 bits: the file or the range of keys, the record in it, and the rows that a transform makes of that record.
const LINE_BITS = 32n;
const OUTPUT_BITS = 14n;
export const MOST_PARTS = 2 ** Number(63n - LINE_BITS - OUTPUT_BITS);

export const positionAt = (part: number, record: number): bigint =>
  ((BigInt(part) << LINE_BITS) + BigInt(record)) << OUTPUT_BITS;

/** For a record that has no place. Its hash decides, so that both stores, and a second attempt, keep the same row of a key. */
export const positionOfHash = (hash: Buffer): bigint => BigInt(hash.readUIntBE(0, 6)) << OUTPUT_BITS;

/** Entities have the table's own names, whatever `from` says of its files. */
export const rulesOf = ({ pipeline }: Engine): RowRules =>
  pipeline.sync ? withOwnNames(pipeline.rules) : pipeline.rules;

/** What a reader is to give. A transform gets every column, under the name that the file has for it. */
export function readingShape(engine: Engine): RowShape {
  const rules = rulesOf(engine);
  return engine.pipeline.transform ? { fields: [], columns: rules.columns, keepUnknown: true } : shapeOf(rules);
}
