import { createHash } from "node:crypto";
import { closeSync, createReadStream, fstatSync, openSync, readSync, statSync, writeFileSync } from "node:fs";
import { setImmediate } from "node:timers/promises";
import { onDisk, openScratchFile } from "./scratch.ts";

/** A whole file that can be read at any place. */
export interface Bytes {
  readonly size: number;
  /** Gives fewer bytes where the file ends. */
  read(position: number, length: number): Buffer;
}

export const bytesIn = (buffer: Buffer): Bytes => ({
  size: buffer.length,
  read: (position, length) => buffer.subarray(position, position + length),
});

/** Small enough that a piece's rows are garbage before the collector moves them. */
export const PIECE_BYTES = 64 * 1024;

/** A file that can be read many times. What arrives as a stream is kept on disk as it is asked for. */
export class OpenFile implements Bytes {
  size: number;
  /** Hears of the bytes that are read, until they add up to the file's size. */
  onBytes: ((count: number) => void) | undefined;
  readonly #descriptor: number;
  #stream: AsyncIterator<Buffer> | undefined;
  #again: (() => AsyncIterable<Buffer>) | undefined;
  #reported = 0;

  private constructor(descriptor: number, stream?: AsyncIterable<Buffer>) {
    this.#descriptor = descriptor;
    this.#stream = stream?.[Symbol.asyncIterator]();
    this.size = fstatSync(descriptor).size;
  }

  static at(path: string): OpenFile {
    return statSync(path).isFile()
      ? new OpenFile(openSync(path, "r"))
      : OpenFile.from(createReadStream(path, { highWaterMark: PIECE_BYTES }));
  }

  static from(stream: AsyncIterable<Buffer>): OpenFile {
    return new OpenFile(openScratchFile(), stream);
  }

  /** For a file that may not fit on the disk. Each pass over its `pieces` calls `stream` anew, and keeps nothing. */
  static streamed(stream: () => AsyncIterable<Buffer>): OpenFile {
    const file = OpenFile.from(stream());
    file.#again = stream;
    return file;
  }

  read(position: number, length: number): Buffer {
    const bytes = this.#peek(position, length);
    const news = Math.min(bytes.length, this.size - this.#reported);
    this.#reported += news;
    this.onBytes?.(news);
    return bytes;
  }

  async head(length: number): Promise<Buffer> {
    await this.#fetch(length);
    return this.#peek(0, length);
  }

  async whole(): Promise<Bytes> {
    await this.#fetch(Infinity);
    return this;
  }

  async *pieces(): AsyncGenerator<Buffer> {
    if (this.#again) return yield* this.#again();
    for (let position = 0; ;) {
      // Uploads and signals get their turn.
      await setImmediate();
      await this.#fetch(position + 1);
      const piece = this.read(position, PIECE_BYTES);
      if (piece.length === 0) return;
      position += piece.length;
      yield piece;
    }
  }

  async sha256(): Promise<string> {
    const hash = createHash("sha256");
    for await (const piece of this.pieces()) hash.update(piece);
    return hash.digest("hex");
  }

  async close(): Promise<void> {
    await this.#stream?.return?.();
    closeSync(this.#descriptor);
  }

  #peek(position: number, length: number): Buffer {
    if (!(position >= 0 && length >= 0)) throw new RangeError("a place is outside the file");
    const bytes = Buffer.allocUnsafe(Math.max(0, Math.min(length, this.size - position)));
    return bytes.length === 0 ? bytes : bytes.subarray(0, readSync(this.#descriptor, bytes, 0, bytes.length, position));
  }

  async #fetch(size: number): Promise<void> {
    while (this.#stream && this.size < size) {
      const next = await this.#stream.next();
      if (next.done) {
        this.#stream = undefined;
      } else {
        onDisk(() => writeFileSync(this.#descriptor, next.value));
        this.size += next.value.length;
      }
    }
  }
}
