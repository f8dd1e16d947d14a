/**
 * A large file of NDJSON or Avro as parts, which many workers can read side by side. Each part is surveyed before any
 * is read, so that rows have their true lines and guesses rest on the whole file. A file that has any doubt about it
 * is left to one reader, which gives the true refusal. All that passes from one step to the next is plain JSON.
 */
import { isUtf8 } from "node:buffer";
import { setImmediate } from "node:timers/promises";
import { InputError, ServiceError } from "../../model/errors.ts";
import type { ReadOptions } from "../../model/types.ts";
import { jsonFormat } from "../formats/json.ts";
import { type Evidence, Guesses } from "../guesses.ts";
import type { Reading, SeenColumns } from "../reading.ts";
import { countLineBreaks, MAX_ROW_LENGTH, type RawRecord } from "../records.ts";
import { isRejectsFile } from "../rejects.ts";
import { bytesIn, PIECE_BYTES } from "./bytes.ts";
import type { FoundFile } from "./find.ts";
import { explained } from "./input.ts";
import { partitionFiller } from "./partitions.ts";
import { formatShownBy, HEAD_BYTES } from "./signatures.ts";

/** The lines, or the blocks of Avro, that start in a range of bytes. */
export interface Part {
  readonly start: number;
  readonly end: number;
  /** Of Avro: the length of the file's header, and the bytes that end each block, as hexadecimal digits. */
  readonly avro?: { readonly headerLength: number; readonly marker: string };
}

export interface Survey {
  /** Its range is now exactly that of its lines or blocks. */
  readonly part: Part;
  readonly lines: number;
  readonly evidence: Evidence;
  readonly columns: SeenColumns;
}

export interface SurveyedPart extends Part {
  readonly linesBefore: number;
  /** What was guessed from the whole file. */
  readonly guesses: Pick<ReadOptions, "decimal" | "dateOrder">;
}

export const PART_BYTES = 32 * 1024 * 1024;

const MOST_HEADER_BYTES = 1024 * 1024;
/** A character takes at most four bytes. */
const MOST_ROW_BYTES = 4 * MAX_ROW_LENGTH;
/** Rows that are handled a few at a time are garbage before the collector moves them. */
const BATCH_BYTES = 16 * 1024;
const LINE_FEED = Buffer.from("\n");
/** A text that starts so has an object on each line. */
const NDJSON_HEAD = '{"';

/** Gives no parts if the file is small, or can only be read from its start. */
export async function splitFile(file: FoundFile, options: ReadOptions, partBytes = PART_BYTES): Promise<Part[]> {
  const { size = 0 } = file;
  if (size < 2 * partBytes) return [];
  const head = await file.range(0, Math.min(size, MOST_HEADER_BYTES));
  const avro = await unlessUnreadable(() => avroLayout(head));
  if (!avro && !isPlainNdjson(head, options)) return [];
  const parts: Part[] = [];
  for (let start = avro?.headerLength ?? 0; start < size; start += partBytes)
    parts.push({ start, end: Math.min(start + partBytes, size), avro });
  return parts;
}

async function avroLayout(head: Buffer): Promise<Part["avro"]> {
  if (formatShownBy(head.subarray(0, HEAD_BYTES)) !== "avro") return undefined;
  const { length, marker } = (await import("../formats/avro/index.ts")).readHeader(bytesIn(head));
  return { headerLength: length, marker: marker.toString("hex") };
}

function isPlainNdjson(head: Buffer, { format = "ndjson", dialect, header, encoding = "utf-8" }: ReadOptions): boolean {
  const text = head.toString("utf8", 0, HEAD_BYTES).replace(/^\uFEFF/, "");
  const isJson = (format === "ndjson" || format === "json") && !dialect && header !== false;
  return isJson && /^utf-?8$/i.test(encoding) && /^\{[ \t]*"/.test(text) && !isRejectsFile(text);
}

/** Gives nothing if the part holds what only a reader of the whole file can judge, such as text that is not UTF-8. */
export function surveyPart(file: FoundFile, rough: Part, reading: Reading): Promise<Survey | undefined> {
  return unlessUnreadable(async () => {
    const { part, content } = await readExactly(file, rough);
    const guesses = new Guesses(reading, true);
    const fill = partitionFiller(file.path, reading);
    const see = (records: readonly RawRecord[]): void => {
      fill(records);
      reading.see(records);
    };
    let lines = 0;
    if (part.avro) {
      const bytes = await withHeader(file, part, content);
      lines = (await import("../formats/avro/index.ts")).countRows(bytesIn(bytes));
      // All its records have the same columns, so the first batch shows them.
      for await (const records of avroRecords(bytes, reading, 0)) {
        see(records);
        break;
      }
    } else {
      if (!isUtf8(content)) return undefined;
      const { cutter, surveyor } = jsonFormat(NDJSON_HEAD, reading, guesses);
      const cut = cutter();
      for await (const { text, isLast } of textsOf(content)) {
        const items = cut.read(text, isLast);
        lines += countLineBreaks(text);
        surveyor.survey(items);
        see(surveyor.records(items));
      }
    }
    return { part, lines, evidence: guesses.evidence, columns: reading.seenColumns };
  });
}

/**
 * Takes the surveys of all of a file's parts, in any order. It makes the guesses and gives the file's notices, or
 * refuses the file. It gives no parts if the file must be read whole after all.
 */
export function settleParts(surveys: readonly (Survey | undefined)[], reading: Reading): SurveyedPart[] {
  const inOrder = surveys.filter((survey) => survey !== undefined).sort((a, b) => a.part.start - b.part.start);
  if (inOrder.length < surveys.length || !inOrder.some(({ columns }) => columns.hasRows)) return [];
  const guesses = new Guesses(reading, true);
  let lines = 0;
  const parts = inOrder.flatMap(({ part, lines: own, evidence, columns }) => {
    const linesBefore = lines;
    lines += own;
    guesses.add(evidence, linesBefore);
    reading.addColumns(columns);
    return part.start < part.end ? { ...part, linesBefore } : [];
  });
  try {
    guesses.settle();
  } catch (error) {
    throw reading.failure(error);
  }
  reading.finish();
  const { decimal, dateOrder } = reading.options;
  return parts.map((part) => ({ ...part, guesses: { decimal, dateOrder } }));
}

/** `settleParts` has given the file's notices, so this gives none. */
export async function* partRecords(file: FoundFile, part: SurveyedPart, reading: Reading): AsyncGenerator<RawRecord[]> {
  reading.guess(part.guesses);
  const fill = partitionFiller(file.path, reading);
  try {
    const content = await file.range(part.start, part.end);
    const batches = part.avro
      ? avroRecords(await withHeader(file, part, content), reading, part.linesBefore)
      : ndjsonRecords(content, reading, part.linesBefore);
    for await (const records of batches) {
      fill(records);
      yield records;
    }
  } catch (error) {
    throw reading.failure(explained(error));
  }
}

async function* avroRecords(bytes: Buffer, reading: Reading, rowsBefore: number): AsyncGenerator<RawRecord[]> {
  const { openAvro } = await import("../formats/avro/index.ts");
  const { typedRecords } = await import("../formats/typed-records.ts");
  yield* typedRecords(openAvro(bytesIn(bytes), reading.shape.tag, rowsBefore), reading);
}

async function* ndjsonRecords(content: Buffer, reading: Reading, linesBefore: number): AsyncGenerator<RawRecord[]> {
  const { cutter, surveyor } = jsonFormat(NDJSON_HEAD, reading);
  const cut = cutter();
  for await (const { text, isLast } of textsOf(content)) {
    yield surveyor.records(cut.read(text, isLast)).map((record) => ({ ...record, line: linesBefore + record.line }));
  }
}

/** Each text but the last ends with a line feed, so no character is cut in two. */
async function* textsOf(content: Buffer): AsyncGenerator<{ text: string; isLast: boolean }> {
  for (let start = 0, end; start < content.length; start = end) {
    end = content.indexOf(LINE_FEED, start + BATCH_BYTES) + 1 || content.length;
    yield { text: content.toString("utf8", start, end), isLast: end === content.length };
    // Other requests and signals get their turn.
    await setImmediate();
  }
}

const withHeader = async (file: FoundFile, { avro }: Part, content: Buffer): Promise<Buffer> =>
  Buffer.concat([await file.range(0, avro?.headerLength ?? 0), content]);

/** Moves each end of a part on to where a line or a block starts. One request is enough, unless the last one is long. */
async function readExactly(file: FoundFile, part: Part): Promise<{ part: Part; content: Buffer }> {
  const { size = 0 } = file;
  const separator = part.avro ? Buffer.from(part.avro.marker, "hex") : LINE_FEED;
  const from = Math.max(0, part.start - separator.length);
  let bytes: Buffer = Buffer.alloc(0);
  const boundary = (at: number): number | undefined => {
    const found = bytes.indexOf(separator, at - separator.length - from);
    if (at === 0 || at === size) return at;
    if (found >= 0) return from + found + separator.length;
    return from + bytes.length === size ? size : undefined;
  };
  for (let beyond = 4 * PIECE_BYTES; beyond <= MOST_ROW_BYTES; beyond *= 2) {
    bytes = Buffer.concat([bytes, await file.range(from + bytes.length, Math.min(size, part.end + beyond))]);
    const [start, end] = [boundary(part.start), boundary(part.end)];
    if (start !== undefined && end !== undefined)
      return { part: { ...part, start, end }, content: bytes.subarray(start - from, end - from) };
  }
  throw new InputError(`No line or block ends near byte ${part.end}.`);
}

/** Damaged bytes make a reader fail in any way at all. A failure of the store is no fault of the file, and is thrown. */
async function unlessUnreadable<Result>(read: () => Promise<Result>): Promise<Result | undefined> {
  try {
    return await read();
  } catch (error) {
    if (error instanceof ServiceError) throw error;
    return undefined;
  }
}
