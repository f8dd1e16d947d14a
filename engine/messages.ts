/** Pub/Sub messages as records. Each is one JSON object. */
import { isUtf8 } from "node:buffer";
import { crc32 } from "node:zlib";
import { jsonRowParser } from "../rows/formats/json.ts";
import type { RawRecord } from "../rows/records.ts";
import { withoutRejectNote } from "../rows/rejects.ts";
import { timestampFromMicros } from "../stores/canonical.ts";
import { readingShape, type RecordBatch } from "./batch.ts";
import type { Run } from "./run.ts";

/** Each message is a blob. A record's `line` is the number of its message, from 1. */
export interface MessagesWork {
  readonly kind: "messages";
  /** For each message, in microseconds since 1970. */
  readonly published: readonly number[];
}

export function messageBatch(run: Run, { published }: MessagesWork, messages: readonly Buffer[]): RecordBatch {
  const parse = jsonRowParser(readingShape(run).fields);
  const records = messages.map((bytes, index): RawRecord => {
    const [line, text] = [index + 1, bytes.toString().replace(/^\ufeff/, "")];
    if (isUtf8(bytes)) return withoutRejectNote(parse(text, line));
    return { line, row: {}, fault: "the message is not UTF-8", text: escaped(bytes) };
  });
  const microsOf = ({ line }: RawRecord): bigint => BigInt(published[line - 1] ?? 0);
  const positions = records.map((record) => {
    // Within a millisecond the content decides, so that both stores keep the same row of a key and version.
    const tieBreak = BigInt(crc32(messages[record.line - 1] ?? "") % 1000);
    return ((microsOf(record) / 1000n) * 1000n + tieBreak) * 1000n;
  });
  const positionOf = ({ line }: RawRecord): bigint => positions[line - 1] ?? 0n;
  return {
    // Messages arrive in any order, and a delete may name only a row that was published before it.
    records: records.toSorted((a, b) => Number(positionOf(a) - positionOf(b))),
    options: {},
    positionOf,
    placeOf: (record) => ({ published: timestampFromMicros(microsOf(record)) }),
  };
}

/** The dead letter is the only copy of the message, so it keeps every byte. */
const escaped = (bytes: Buffer): string =>
  bytes.toString("latin1").replace(/[\x80-\xff]/g, (byte) => `\\x${byte.charCodeAt(0).toString(16)}`);
