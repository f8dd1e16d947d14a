/**
 * Sends a load job with its bytes. Google's client is not used for this: it sends one request with no time limit,
 * which starts again from the first byte after a break, and it cannot label the job.
 */
import { randomUUID } from "node:crypto";
import { withRetries } from "../retry.ts";
import { BigQueryError, bigQuerySays, hasStatus, isTransient } from "./errors.ts";
import { type Api, type BigQueryRest, type Reply, RESUME_INCOMPLETE } from "./rest.ts";

/**
 * Gives the bytes from the start each time it is called. It may reuse its buffer, since each piece is copied before the
 * next is read.
 */
export type ByteSource = () => AsyncIterable<Buffer>;

/**
 * Up to this size, sending everything again after a break costs less than the extra request that opens a resumable
 * session.
 */
const ONE_REQUEST_BYTES = 4 * 2 ** 20;
/** Google wants a multiple of 256 KiB. */
const CHUNK_BYTES = 8 * 2 ** 20;
const MAX_SESSIONS = 3;

export async function sendLoadJob(rest: BigQueryRest, job: Api.IJob, open: ByteSource): Promise<Api.IJob> {
  for (let sessions = 1; ; sessions++) {
    const window = new ByteWindow(open());
    try {
      await window.advanceTo(0);
      if (window.bytes.length <= ONE_REQUEST_BYTES) return await sendAtOnce(rest, job, window.bytes);
      return await sendInChunks(rest, job, window);
    } catch (error) {
      if (sessions === MAX_SESSIONS || !isSessionLost(error)) throw error;
    } finally {
      await window.close();
    }
  }
}

const isSessionLost = (error: unknown): boolean =>
  hasStatus(error, 410) || (hasStatus(error, 404) && !bigQuerySays(error, "missingDestination"));

async function sendAtOnce(rest: BigQueryRest, job: Api.IJob, bytes: Buffer): Promise<Api.IJob> {
  const boundary = randomUUID();
  const head = (type: string): string => `--${boundary}\r\nContent-Type: ${type}\r\n\r\n`;
  const body = Buffer.concat([
    Buffer.from(`${head("application/json")}${JSON.stringify(job)}\r\n${head("application/octet-stream")}`),
    bytes,
    Buffer.from(`\r\n--${boundary}--`),
  ]);
  const headers = { "Content-Type": `multipart/related; boundary=${boundary}` };
  const send = (): Promise<Reply<Api.IJob>> =>
    rest.upload({ method: "POST", params: { uploadType: "multipart" }, headers, body });
  return (await withRetries(send, isTransient)).data;
}

/**
 * Sends the bytes by Google's resumable protocol. The count of retries starts again whenever the server has received
 * more.
 */
async function sendInChunks(rest: BigQueryRest, job: Api.IJob, window: ByteWindow): Promise<Api.IJob> {
  const params = await openSession(rest, job);
  const put = (range: string, body?: Buffer): Promise<Reply<Api.IJob>> => {
    const headers = {
      "Content-Range": `bytes ${range}/${window.total ?? "*"}`,
      "Content-Type": "application/octet-stream",
    };
    return rest.upload({ method: "PUT", params, headers, body });
  };
  const isProgress = (reply: Reply<Api.IJob>): boolean =>
    reply.status !== RESUME_INCOMPLETE || bytesKept(reply) > window.start;

  for (;;) {
    const { start, bytes } = window;
    let attempts = 0;
    const reply = await withRetries(async () => {
      // After a failure, only the server knows how much arrived.
      const status = attempts++ > 0 ? await put("*") : undefined;
      if (status && isProgress(status)) return status;
      const sent = await (bytes.length > 0 ? put(`${start}-${start + bytes.length - 1}`, bytes) : put("*"));
      if (isProgress(sent)) return sent;
      throw new BigQueryError(`the upload does not get past byte ${start}.`, "lostConnection");
    }, isTransient);
    if (reply.status !== RESUME_INCOMPLETE) return reply.data;
    await window.advanceTo(bytesKept(reply));
  }
}

/**
 * Opens a session, and gives the parameters of its address. Its host is ignored, so that a private endpoint stays in
 * use.
 */
async function openSession(rest: BigQueryRest, job: Api.IJob): Promise<Record<string, string>> {
  const request = {
    method: "POST",
    params: { uploadType: "resumable" },
    headers: { "X-Upload-Content-Type": "application/octet-stream" },
    body: job,
  } as const;
  const session = (await withRetries(() => rest.upload(request), isTransient)).headers.get("location");
  if (!session) throw new BigQueryError(`${rest.endpoint} opened no session for the upload.`, "unreachable");
  return Object.fromEntries(new URL(session, rest.endpoint).searchParams);
}

function bytesKept({ headers }: Reply<unknown>): number {
  const last = /^bytes=0-(\d+)$/.exec(headers.get("range") ?? "")?.[1];
  return last === undefined ? 0 : Number(last) + 1;
}

/** Holds the next chunk that the server lacks. It reuses one buffer, so that memory stays flat. */
class ByteWindow {
  /** Where `bytes` begins in the whole. */
  start = 0;
  /** The size of the whole, once its end has been read. */
  total: number | undefined;
  readonly #pieces: AsyncIterator<Buffer>;
  readonly #buffer = Buffer.allocUnsafeSlow(CHUNK_BYTES);
  #length = 0;
  #unread: Buffer = Buffer.alloc(0);

  constructor(pieces: AsyncIterable<Buffer>) {
    this.#pieces = pieces[Symbol.asyncIterator]();
  }

  get bytes(): Buffer {
    return this.#buffer.subarray(0, this.#length);
  }

  async advanceTo(position: number): Promise<void> {
    if (position > this.start + this.#length)
      throw new BigQueryError(`the upload holds ${position} bytes, which is more than was sent.`, "unknown");
    this.#buffer.copyWithin(0, position - this.start, this.#length);
    this.#length -= position - this.start;
    this.start = position;
    while (this.#length < CHUNK_BYTES && this.total === undefined) {
      if (this.#unread.length === 0) {
        const next = await this.#pieces.next();
        if (next.done) this.total = this.start + this.#length;
        else this.#unread = next.value;
      }
      const copied = this.#unread.copy(this.#buffer, this.#length);
      this.#unread = this.#unread.subarray(copied);
      this.#length += copied;
    }
  }

  async close(): Promise<void> {
    await this.#pieces.return?.();
  }
}
