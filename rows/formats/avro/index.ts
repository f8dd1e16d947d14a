/** Avro's container file: a header with the schema, then blocks of records, each followed by the file's marker. */
import { InputError } from "../../../model/errors.ts";
import type { Bytes } from "../../files/bytes.ts";
import type { RawRecord } from "../../records.ts";
import { utf8Text } from "../logical-values.ts";
import { BATCH_SIZE, damaged, objectReader, type TypedFile, type TypeTagger } from "../typed-file.ts";
import { type Unpack, unpackerOf } from "./codecs.ts";
import { Decoder } from "./decoder.ts";
import { type Schema, schemaReader } from "./schema.ts";

interface Header {
  readonly schema: Schema;
  readonly unpack: Unpack;
  /** The bytes that end the header and each block. */
  readonly marker: Buffer;
  readonly length: number;
}

const FORMAT = "Avro file";
const MAGIC = "Obj\x01";
const MARKER_LENGTH = 16;
const HEADER_SIZES = [64 * 1024, 16 * 1024 * 1024];

/** If `file` is a header and some later blocks of a larger file, `rowsBefore` counts the rows of the earlier blocks. */
export function openAvro(file: Bytes, tag?: TypeTagger, rowsBefore = 0): TypedFile {
  try {
    const header = readHeader(file);
    const decoder = new Decoder();
    const { members } = schemaReader(header.schema, decoder, tag);
    if (!members) throw new InputError("Its values are not records, and so have no columns.");
    return {
      columns: members.map(({ name, declared }) => ({ ...declared, name })),
      records(names) {
        const readRow = objectReader(members.map(({ read }, index) => ({ name: names[index], read })));
        return records(file, header, decoder, readRow, rowsBefore);
      },
    };
  } catch (error) {
    throw damaged(FORMAT, error);
  }
}

export function readHeader(file: Bytes): Header {
  for (const size of HEADER_SIZES) {
    const decoder = new Decoder(file.read(0, size));
    const text = (): string => String(decoder.piece(utf8Text));
    try {
      decoder.skip(MAGIC.length);
      const metadata = new Map(decoder.items(() => [text(), text()] as const));
      const unpack = unpackerOf(metadata.get("avro.codec") ?? "null");
      const marker = decoder.bytes.subarray(decoder.skip(MARKER_LENGTH), decoder.at);
      return { schema: JSON.parse(metadata.get("avro.schema") ?? "") as Schema, unpack, marker, length: decoder.at };
    } catch (error) {
      // The header may only be longer than what was read.
      if (!(error instanceof RangeError)) throw error;
    }
  }
  throw new Error("its header is not whole");
}

/** It unpacks no block, since each states its number of rows. */
export function countRows(file: Bytes): number {
  let rows = 0;
  for (const { count } of blocksOf(file, readHeader(file), 0)) rows += count;
  return rows;
}

function* blocksOf(file: Bytes, header: Header, rowsBefore: number): Generator<{ count: number; packed: Buffer }> {
  for (let position = header.length, rows = rowsBefore; position < file.size;) {
    const counts = new Decoder(file.read(position, 20));
    const [count, size] = [Number(counts.long()), Number(counts.long())];
    const block = file.read(position + counts.at, size + MARKER_LENGTH);
    if (size < 0 || !block.subarray(size).equals(header.marker))
      throw new Error(`the block after row ${rows} is not whole`);
    position += counts.at + block.length;
    rows += count;
    yield { count, packed: block.subarray(0, size) };
  }
}

async function* records(
  file: Bytes,
  header: Header,
  decoder: Decoder,
  readRow: () => object,
  rowsBefore: number,
): AsyncGenerator<RawRecord[]> {
  let line = rowsBefore;
  let batch: RawRecord[] = [];
  try {
    for (const { count, packed } of blocksOf(file, header, rowsBefore)) {
      decoder.bytes = await header.unpack(packed);
      decoder.at = 0;
      for (let index = 0; index < count; index++) {
        if (batch.push({ line: ++line, row: readRow() }) < BATCH_SIZE) continue;
        yield batch;
        batch = [];
      }
      if (decoder.at !== decoder.bytes.length) throw new Error(`bytes are left over after row ${line}`);
    }
  } catch (error) {
    throw damaged(FORMAT, error);
  }
  yield batch;
}
