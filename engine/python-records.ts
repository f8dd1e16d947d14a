/** Batches of records that pass through Python: for the user's transform, or from a query or a user's own pipeline. */
import { hash } from "node:crypto";
import type { RawRecord } from "../rows/records.ts";
import { BadRow, type ConvertOptions } from "../rows/values/index.ts";
import { positionOfHash, type RecordBatch, type RecordPlace } from "./batch.ts";
import { fromPython, toPython } from "./python-values.ts";

/**
 * Its first blob has a line for each record: the row, or `null` if it has a fault. After a transform, the second has a
 * line for each too: a list of rows, or the text of why there are none.
 */
export interface RecordsWork {
  readonly kind: "records";
  readonly options?: ConvertOptions;
  /** Records that Python has made have none. */
  readonly origins?: readonly Origin[];
  /** Python's own faults, by the record's index. */
  readonly faults?: Readonly<Record<number, string>>;
}

interface Origin extends Omit<RawRecord, "row"> {
  readonly position: string;
  readonly place: RecordPlace;
}

export function batchToPython(batch: RecordBatch): { work: RecordsWork; rows: Buffer } {
  const { dateOrder, decimal, epoch, timeZone, nulls, ignoreUnknown } = batch.options;
  const lines: string[] = [];
  const origins = batch.records.map((record, index): Origin => {
    const { row, ...rest } = record;
    const origin = { ...rest, position: String(batch.positionOf(record, index)), place: batch.placeOf(record) };
    try {
      lines.push(record.fault === undefined ? toPython(row) : "null");
      return origin;
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      lines.push("null");
      return { ...origin, fault: "the record is nested too deeply" };
    }
  });
  const options = { dateOrder, decimal, epoch, timeZone, nulls, ignoreUnknown };
  return {
    work: { kind: "records", options, origins },
    rows: Buffer.concat(lines.map((line, index) => Buffer.from(index === 0 ? line : `\n${line}`))),
  };
}

/** A record whose row is parsed only if it is wanted: after a transform, that is only for a dead letter. */
class RecordFromPython implements RawRecord {
  readonly line: number;
  readonly fault?: string;
  readonly advice?: RawRecord["advice"];
  readonly text?: string;
  readonly index: number;
  readonly encoded: string;

  constructor(index: number, encoded: string, origin: Omit<RawRecord, "row">) {
    this.index = index;
    this.encoded = encoded;
    this.line = origin.line;
    this.fault = origin.fault;
    this.advice = origin.advice;
    this.text = origin.text;
  }

  get row(): object {
    return (fromPython(this.encoded) as object | null) ?? {};
  }
}

/** A blob of wide rows may be longer than a string can be. */
function linesOf(blob: Buffer): string[] {
  const lines: string[] = [];
  for (let start = 0; start <= blob.length;) {
    const found = blob.indexOf(0x0a, start);
    const end = found < 0 ? blob.length : found;
    lines.push(blob.toString("utf8", start, end));
    start = end + 1;
  }
  return lines;
}

export function batchFromPython({ options = {}, origins, faults }: RecordsWork, blobs: readonly Buffer[]): RecordBatch {
  const [rows = [], outputs] = blobs.map(linesOf);
  return {
    records: rows.map(
      (row, index) => new RecordFromPython(index, row, origins?.[index] ?? { line: index + 1, fault: faults?.[index] }),
    ),
    options,
    positionOf({ index, encoded }: RecordFromPython) {
      const origin = origins?.[index];
      return origin ? BigInt(origin.position) : positionOfHash(hash("sha256", encoded, "buffer"));
    },
    placeOf: ({ index }: RecordFromPython) => origins?.[index]?.place ?? {},
    ...(outputs && {
      outputsOf({ index }: RecordFromPython) {
        const output = fromPython(outputs[index] ?? "") as object[] | string;
        return typeof output === "string" ? new BadRow([{ column: "", reason: output }]) : output;
      },
    }),
  };
}
