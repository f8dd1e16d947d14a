/**
 * How Python and the row engine talk; pipelines/starform_pipelines/engine.py is the other end. Each request has a
 * connection of its own. A frame is a count of parts, then each part's length and bytes, with numbers as four bytes.
 * The first part is JSON, and the others are blobs.
 */
import type { Socket } from "node:net";

export type Blob = Buffer | string;

/** What a request's handler can say to Python before it returns its result. */
export interface Call {
  /** The bytes that came with the request. */
  readonly blobs: readonly Buffer[];
  /** Hands Python one of many results. It waits while Python is behind, and fails if Python has stopped listening. */
  emit(item: unknown, ...blobs: readonly Blob[]): Promise<void>;
  /** Python logs the text, and passes it on with the items. */
  notice(text: string): void;
  /** Asks for something that only Beam has. Python answers in the order of the questions. */
  ask<Answer>(question: object): Promise<Answer>;
}

export interface Frame<Header> {
  readonly header: Header;
  readonly blobs: Buffer[];
}

export class Connection {
  readonly #socket: Socket;
  readonly #pieces: AsyncIterator<Buffer>;
  #unread: Buffer = Buffer.alloc(0);
  #lastRead: Promise<unknown> = Promise.resolve();

  constructor(socket: Socket) {
    this.#socket = socket;
    this.#pieces = socket[Symbol.asyncIterator]() as AsyncIterator<Buffer>;
    // The read or the write that meets an error fails with it.
    socket.on("error", () => undefined);
  }

  read<Header>(): Promise<Frame<Header>> {
    const frame = this.#lastRead.then(() => this.#readFrame<Header>());
    this.#lastRead = frame.catch(() => undefined);
    return frame;
  }

  /** Resolves once the system has taken the frame. */
  write(header: object, blobs: readonly Blob[] = []): Promise<void> {
    const parts = [JSON.stringify(header), ...blobs].map((part) =>
      typeof part === "string" ? Buffer.from(part) : part,
    );
    const frame = Buffer.concat([uint32(parts.length), ...parts.flatMap((part) => [uint32(part.length), part])]);
    return new Promise((resolve, reject) => this.#socket.write(frame, (error) => (error ? reject(error) : resolve())));
  }

  close(): void {
    this.#socket.destroy();
  }

  async #readFrame<Header>(): Promise<Frame<Header>> {
    const parts: Buffer[] = [];
    const count = (await this.#take(4)).readUInt32BE();
    while (parts.length < count) parts.push(await this.#take((await this.#take(4)).readUInt32BE()));
    const [header, ...blobs] = parts;
    return { header: JSON.parse(String(header)) as Header, blobs };
  }

  async #take(length: number): Promise<Buffer> {
    const pieces = [this.#unread];
    for (let held = this.#unread.length; held < length;) {
      const { done, value } = await this.#pieces.next();
      if (done) throw new Error("Python has closed the connection.");
      pieces.push(value);
      held += value.length;
    }
    const all = pieces.length === 1 ? this.#unread : Buffer.concat(pieces);
    this.#unread = all.subarray(length);
    return all.subarray(0, length);
  }
}

function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}
