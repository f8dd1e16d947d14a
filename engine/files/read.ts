/** The records of a file, or of a part of one. */
import { asReadKey } from "../../rows/advice.ts";
import type { FileInfo, FoundFile } from "../../rows/files/find.ts";
import { fileInput } from "../../rows/files/input.ts";
import { partRecords, type SurveyedPart } from "../../rows/files/parts.ts";
import type { TypeTagger } from "../../rows/formats/typed-file.ts";
import { Reading } from "../../rows/reading.ts";
import type { RawRecord } from "../../rows/records.ts";
import { type ExactNumber, PythonValue } from "../../rows/values/json-value.ts";
import { positionAt, readingShape, type RecordBatch } from "../batch.ts";
import type { Call } from "../protocol.ts";
import type { Run } from "../run.ts";
import { reopened } from "./find.ts";

export interface FileWork {
  readonly kind: "file";
  /** The file's place among those of the run. */
  readonly number: number;
  readonly file: FileInfo;
  /** Without it, the whole file is read. */
  readonly part?: SurveyedPart;
}

export async function* fileBatches(run: Run, work: FileWork, call: Call): AsyncGenerator<RecordBatch> {
  const file = await reopened(run, work.file);
  const reading = readingOf(run, file, call.notice);
  let count = 0;
  for await (const records of work.part ? partRecords(file, work.part, reading) : wholeRecords(file, reading)) {
    if (records.length === 0) continue;
    const before = count;
    count += records.length;
    yield {
      records: run.pipeline.transform ? inColumnOrder(records, reading) : records,
      options: reading.options,
      // A JSON array may have many records on one line. A file that is read in parts has a line for each.
      positionOf: ({ line }, index) => positionAt(work.number, work.part ? line : before + index + 1),
      placeOf: ({ line }) => ({ file: file.path, line }),
    };
  }
}

export function readingOf(run: Run, { path }: FileInfo, onNotice?: Call["notice"]): Reading {
  const shape = { ...readingShape(run), ...(run.pipeline.transform && { tag: asPython }) };
  return new Reading(path, shape, { onNotice, wording: asReadKey }, run.pipeline.files);
}

async function* wholeRecords(file: FoundFile, reading: Reading): AsyncGenerator<RawRecord[]> {
  for await (const records of fileInput(file).read(reading)) {
    reading.see(records);
    yield records;
  }
  reading.finish();
}

/** Python's types of time hold only the years 1 to 9999 and the hours of one day. Any other value stays text. */
const FITS_PYTHON = { date: /^(?!0000)\d{4}-/, datetime: /^(?!0000)\d{4}-/, time: /^(?:[01]\d|2[0-3]):/ };

const asPython: TypeTagger = (type, value) => {
  if (type === "float") return new PythonValue("float", Object.is(value, -0) ? "-0" : String(value));
  if (type === "decimal") return new PythonValue("Decimal", (value as ExactNumber).text);
  if (typeof value !== "string") return value;
  if (type === "uuid") return /^[\da-f]{32}$/i.test(value.replaceAll("-", "")) ? new PythonValue("UUID", value) : value;
  return FITS_PYTHON[type].test(value) ? new PythonValue(type, value) : value;
};

/** An object puts keys such as `2024` first, and a transform's dict must keep the order of the file's columns. */
function inColumnOrder(records: RawRecord[], { headerKeys = [] }: Reading): RawRecord[] {
  if (!headerKeys.some((key) => /^\d+$/.test(key))) return records;
  const blank = headerKeys.map((key): [string, unknown] => [key, null]);
  return records.map((record) => ({ ...record, row: new Map([...blank, ...Object.entries(record.row)]) }));
}
