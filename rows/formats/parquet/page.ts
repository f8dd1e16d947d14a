/**
 * One page of a Parquet column, through hyparquet's decoders. Its own readers hold a whole row group as objects;
 * here levels and indexes stay in typed arrays, and a value is made only when its row is.
 */
import zlib, { brotliDecompressSync, gunzipSync } from "node:zlib";
import type { CompressionCodec, Compressors, DataReader, Encoding, PageHeader, SchemaElement } from "hyparquet";
import { decompressPage } from "hyparquet/src/datapage.js";
import { deltaBinaryUnpack, deltaByteArray, deltaLengthByteArray } from "hyparquet/src/delta.js";
import { byteStreamSplit, readRleBitPackedHybrid } from "hyparquet/src/encoding.js";
import { InputError } from "../../../model/errors.ts";
import { rawBytes, type Whole } from "../logical-values.ts";
import type { Meaning } from "./values.ts";

export interface Leaf {
  readonly element: SchemaElement;
  readonly meaning: Meaning;
  /** The levels of a value that is there. */
  readonly definition: number;
  readonly repetition: number;
}

export interface Page {
  readonly length: number;
  /** Empty if the column has no such levels. */
  readonly definitions: Uint8Array;
  readonly repetitions: Uint8Array;
  /** Gives the next value that is not NULL. */
  readonly next: () => unknown;
}

/** hyparquet has Snappy built in. */
const CODECS: Compressors = {
  GZIP: (input, maxOutputLength) => gunzipSync(input, { maxOutputLength }),
  BROTLI: (input, maxOutputLength) => brotliDecompressSync(input, { maxOutputLength }),
  ZSTD: (input, maxOutputLength) => zlib.zstdDecompressSync(input, { maxOutputLength }),
};

/** The library of LZ4 takes longer to load than many files take to read, so only a file that needs it loads it. */
export async function loadCodec(codec: CompressionCodec): Promise<void> {
  if (!codec.startsWith("LZ4") || CODECS[codec]) return;
  const { decompressLz4, decompressLz4Raw } = await import("hyparquet-compressors");
  Object.assign(CODECS, { LZ4: decompressLz4, LZ4_RAW: decompressLz4Raw });
}

const NO_LEVELS = new Uint8Array();

/** Gives nothing for an index that it lacks. */
export type Dictionary = (index: number) => unknown;

/** A larger dictionary seldom repeats a value, and would take many times its bytes as objects. */
const MOST_MADE_AHEAD = 4_096;

const WIDTHS = { BOOLEAN: 1, INT32: 4, FLOAT: 4, INT64: 8, DOUBLE: 8, INT96: 12 };

export function dictionaryPage(stored: Buffer, header: PageHeader, codec: CompressionCodec, leaf: Leaf): Dictionary {
  const bytes = unpack(stored, header.uncompressed_page_size, codec);
  const length = header.dictionary_page_header?.num_values ?? 0;
  if (length > 8 * bytes.length) throw new Error("a dictionary is shorter than it says");
  const { type = "BYTE_ARRAY", type_length: fixed = 0 } = leaf.element;
  const width = type === "BYTE_ARRAY" ? undefined : type === "FIXED_LEN_BYTE_ARRAY" ? fixed : WIDTHS[type];
  const starts = new Uint32Array(length);
  for (let index = 0, at = 0; index < length; index++) {
    starts[index] = at;
    at += width ?? 4 + bytes.readUInt32LE(at);
  }
  const valueAt = plainValues(bytes, leaf);
  if (length > MOST_MADE_AHEAD) return (index) => (index < length ? valueAt(starts[index]) : undefined);
  const made = Array.from(starts, (start) => valueAt(start));
  return (index) => made[index];
}

export function dataPage(
  stored: Buffer,
  header: PageHeader,
  codec: CompressionCodec,
  leaf: Leaf,
  dictionary: Dictionary,
): Page {
  const { data_page_header_v2: second, uncompressed_page_size: size } = header;
  const about = second ?? header.data_page_header;
  if (!about) throw new Error("a page has no header");
  const length = about.num_values;
  // The second version keeps its levels out of the compression, and their lengths in the header.
  const bytes = second ? stored : unpack(stored, size, codec);
  const reader = readerOf(bytes);
  const levels = (most: number, byteLength: number | undefined): Uint8Array => {
    if (most === 0) {
      reader.offset += byteLength ?? 0;
      return NO_LEVELS;
    }
    const found = new Uint8Array(length);
    readRleBitPackedHybrid(reader, 32 - Math.clz32(most), found, byteLength);
    return found;
  };
  const repetitions = levels(leaf.repetition, second?.repetition_levels_byte_length);
  const definitions = levels(leaf.definition, second?.definition_levels_byte_length);
  let count = length;
  for (let at = 0; at < definitions.length; at++) if (definitions[at] !== leaf.definition) count--;
  if (count === 0) return { length, definitions, repetitions, next: () => null };
  const rest = bytes.subarray(reader.offset);
  const body = second && second.is_compressed !== false ? unpack(rest, size - reader.offset, codec) : rest;
  return { length, definitions, repetitions, next: values(body, about.encoding, count, leaf, dictionary) };
}

function unpack(stored: Buffer, size: number, codec: CompressionCodec): Buffer {
  if (codec === "LZO") throw new InputError("It is compressed with LZO. Write it with Snappy, gzip or zstd.");
  return size === 0 ? Buffer.alloc(0) : bufferOf(decompressPage(stored, size, codec, CODECS));
}

const bufferOf = ({ buffer, byteOffset, byteLength }: ArrayBufferView): Buffer =>
  Buffer.from(buffer, byteOffset, byteLength);

export const readerOf = ({ buffer, byteOffset, byteLength }: Buffer): DataReader => ({
  view: new DataView(buffer, byteOffset, byteLength),
  offset: 0,
});

function values(bytes: Buffer, encoding: Encoding, count: number, leaf: Leaf, dictionary: Dictionary): () => unknown {
  const { type = "BYTE_ARRAY", type_length: width } = leaf.element;
  const reader = readerOf(bytes);
  let at = 0;
  const eachOf = (items: readonly Uint8Array[]): (() => unknown) => {
    const { fromBytes = rawBytes } = leaf.meaning;
    return () => {
      const item = bufferOf(items[at++] as Uint8Array);
      return fromBytes(item, 0, item.length);
    };
  };
  switch (encoding) {
    case "PLAIN":
      return plainValues(bytes, leaf);
    case "PLAIN_DICTIONARY":
    case "RLE_DICTIONARY": {
      const indexes = new Uint32Array(count);
      const bits = reader.view.getUint8(reader.offset++);
      if (bits > 0) readRleBitPackedHybrid(reader, bits, indexes, bytes.length - 1);
      return () => {
        const value = dictionary(indexes[at++] ?? Infinity);
        if (value === undefined) throw new Error("a value is not in its dictionary");
        return value;
      };
    }
    case "RLE": {
      const bits = new Uint8Array(count);
      readRleBitPackedHybrid(reader, 1, bits);
      return () => bits[at++] === 1;
    }
    case "DELTA_BINARY_PACKED": {
      const numbers = type === "INT32" ? new Int32Array(count) : new BigInt64Array(count);
      deltaBinaryUnpack(reader, count, numbers);
      return plainValues(bufferOf(numbers), leaf);
    }
    case "DELTA_LENGTH_BYTE_ARRAY":
    case "DELTA_BYTE_ARRAY": {
      const items = new Array<Uint8Array>(count);
      (encoding === "DELTA_BYTE_ARRAY" ? deltaByteArray : deltaLengthByteArray)(reader, count, items);
      return eachOf(items);
    }
    case "BYTE_STREAM_SPLIT": {
      const joined = byteStreamSplit(reader, count, type, width);
      return Array.isArray(joined) ? eachOf(joined as Uint8Array[]) : plainValues(bufferOf(joined), leaf);
    }
    default:
      throw new InputError(`It uses the encoding ${encoding}, which is not supported. Write it with the default ones.`);
  }
}

/** Gives the next value, or the one that begins at `start`: a byte or, among booleans, a bit. */
function plainValues(bytes: Buffer, { element, meaning }: Leaf): (start?: number) => unknown {
  const { fromWhole = (value: Whole): unknown => value, fromBytes = rawBytes } = meaning;
  const { view } = readerOf(bytes);
  let at = 0;
  const piece = (start: number, length: number): unknown => {
    if ((at = start + length) > bytes.length) throw new Error("a value runs past its page");
    return fromBytes(bytes, start, at);
  };
  const pass = (start: number, width: number): number => (at = start + width) - width;
  switch (element.type) {
    case "BOOLEAN":
      return (start = at) => ((view.getUint8(pass(start, 1) >> 3) >> (start & 7)) & 1) === 1;
    case "INT32":
      return (start = at) => fromWhole(view.getInt32(pass(start, 4), true));
    case "INT64":
      return (start = at) => {
        const value = view.getUint32(pass(start, 8), true) + view.getInt32(start + 4, true) * 2 ** 32;
        return fromWhole(Number.isSafeInteger(value) ? value : view.getBigInt64(start, true));
      };
    case "FLOAT":
      return (start = at) => view.getFloat32(pass(start, 4), true);
    case "DOUBLE":
      return (start = at) => view.getFloat64(pass(start, 8), true);
    case "BYTE_ARRAY":
      return (start = at) => piece(start + 4, view.getUint32(start, true));
    default:
      return (start = at) => piece(start, element.type === "INT96" ? WIDTHS.INT96 : (element.type_length ?? 0));
  }
}
