/** The ways in which an Avro file's blocks are compressed. A library that few files need is loaded on first use. */
import { buffer } from "node:stream/consumers";
import zlib, { crc32, inflateRawSync } from "node:zlib";
import { snappyUncompress } from "hyparquet/src/snappy.js";
import { readVarInt } from "hyparquet/src/thrift.js";
import { InputError } from "../../../model/errors.ts";
import { quote } from "../../../model/suggest.ts";

export type Unpack = (block: Buffer) => Buffer | Promise<Buffer>;

const CODECS = new Map<string, Unpack>([
  ["null", (block) => block],
  ["deflate", (block) => inflateRawSync(block)],
  ["zstandard", (block) => zlib.zstdDecompressSync(block)],
  ["snappy", unsnappy],
  ["bzip2", async (block) => (await import("seek-bzip")).default.decode(block)],
  ["xz", unxz],
]);

export function unpackerOf(codec: string): Unpack {
  const unpack = CODECS.get(codec);
  if (!unpack) throw new InputError(`It is compressed with ${quote(codec)}. Write it with Snappy, deflate or zstd.`);
  return unpack;
}

/** Avro follows Snappy's bytes with a checksum of what they held. */
function unsnappy(block: Buffer): Buffer {
  const view = new DataView(block.buffer, block.byteOffset, block.length);
  const bytes = Buffer.alloc(readVarInt({ view, offset: 0 }));
  if (bytes.length > 0) snappyUncompress(block.subarray(0, -4), bytes);
  if (crc32(bytes) !== block.readUInt32BE(block.length - 4)) throw new Error("a block fails its checksum");
  return bytes;
}

async function unxz(block: Buffer): Promise<Buffer> {
  const { XzReadableStream } = (await import("xz-decompress")).default;
  return buffer(new XzReadableStream(new Blob([block as Buffer<ArrayBuffer>]).stream()));
}
