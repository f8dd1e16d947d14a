/** Requests and answers as values, so that those inside a batch are served like any other. */
import type { Readable } from "node:stream";

export interface Call {
  readonly method: string;
  readonly url: URL;
  /** By lower-case name. */
  readonly headers: Readonly<Record<string, string | undefined>>;
  readonly body: Readable;
}

export interface Answer {
  readonly status: number;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: string | Readable;
}

/** An error of the API. `reason` is Google's word for it. */
export class Refusal extends Error {
  readonly status: number;
  readonly reason: string;

  constructor(status: number, reason: string, message: string) {
    super(message);
    this.status = status;
    this.reason = reason;
  }

  get answer(): Answer {
    const { status, reason, message } = this;
    return json({ error: { code: status, message, errors: [{ domain: "global", reason, message }] } }, status);
  }
}

export function json(value: object, status = 200): Answer {
  return { status, headers: { "content-type": "application/json; charset=UTF-8" }, body: JSON.stringify(value) };
}

export function parseJson<T>(bytes: Buffer): Partial<T> {
  try {
    return (JSON.parse(bytes.toString() || "{}") as Partial<T> | null) ?? {};
  } catch {
    throw new Refusal(400, "parseError", "Parse Error");
  }
}

export interface Part {
  readonly headers: Readonly<Record<string, string | undefined>>;
  readonly body: Buffer;
}

/** Splits a message at its first empty line. */
export function splitMessage(message: Buffer): Part {
  const gap = /\r?\n\r?\n/.exec(message.toString("latin1", 0, 64 * 1024));
  const head = message.toString("utf8", 0, gap?.index);
  const headers = [...head.matchAll(/^([\w-]+):[ \t]*(.*)$/gm)].map(([, name = "", value]) => [
    name.toLowerCase(),
    value,
  ]);
  return {
    headers: Object.fromEntries(headers) as Part["headers"],
    body: message.subarray(gap ? gap.index + gap[0].length : message.length),
  };
}

export function partsOf(contentType: string | undefined, body: Buffer): Part[] {
  const boundary = /boundary=["']?([^"';]+)/.exec(contentType ?? "")?.[1];
  if (!boundary) throw new Refusal(400, "invalid", "The multipart request has no boundary.");
  const boundaryLine = `--${boundary}`;
  let start = body.indexOf(boundaryLine) + boundaryLine.length;
  // Google's Python client ends the lines of a batch with a line feed alone.
  const delimiter = (body[start] === 0x0d ? "\r\n" : "\n") + boundaryLine;
  const parts: Part[] = [];
  for (let end; (end = body.indexOf(delimiter, start)) >= 0; start = end + delimiter.length) {
    parts.push(splitMessage(body.subarray(start, end)));
  }
  return parts;
}
