import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { dirname, isAbsolute, join } from "node:path";
import { messageOf } from "../model/errors.ts";
import { quote } from "../model/suggest.ts";
import { decodeText, EncodingError } from "../rows/text.ts";
import { LIMITS } from "./limits.ts";
import type { Place, ProblemReport } from "./report.ts";

export type ReadFile = (path: string) => string | Uint8Array;

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file",
  EISDIR: "it is a folder",
  EACCES: "permission is denied",
};

export function causeOf(error: unknown): string {
  return CAUSES[(error as NodeJS.ErrnoException | undefined)?.code ?? ""] ?? messageOf(error).trim();
}

/** Stops just past the limit, since a pipe or a device does not say how large it is. */
export function readFromDisk(path: string): Uint8Array {
  const descriptor = openSync(path, "r");
  try {
    const stats = fstatSync(descriptor);
    const buffer = Buffer.allocUnsafe(Math.min(stats.isFile() ? stats.size : Infinity, LIMITS.fileBytes) + 1);
    let length = 0;
    for (let count = 1; count > 0 && length < buffer.length; length += count) {
      count = readSync(descriptor, buffer, length, buffer.length - length, null);
    }
    return buffer.subarray(0, length);
  } finally {
    closeSync(descriptor);
  }
}

/** A file's text, or nothing if it is too large or cannot be decoded, which is reported. */
export function textOf(
  content: string | Uint8Array,
  file: string,
  report: ProblemReport,
  { encoding, remedy = "Save the file as UTF-8." }: { encoding?: string; remedy?: string } = {},
): string | undefined {
  if (content.length > LIMITS.fileBytes) {
    const message = `The file is larger than ${LIMITS.fileBytes / 2 ** 20} MiB.`;
    report.at(file).error("too-large", message, "Move fields to files of their own, and use starform load for rows.");
    return undefined;
  }
  try {
    return typeof content === "string" ? content.replace(/^\uFEFF/, "") : decodeText(content, encoding);
  } catch (error) {
    if (!(error instanceof EncodingError)) throw error;
    report.at(file, error.line).error("bad-encoding", `This line is not valid ${error.encoding}.`, remedy);
    return undefined;
  }
}

/** The files that schema.yaml names. */
export class SideFiles {
  readonly #folder: string;
  readonly #readFile: ReadFile;

  constructor(schemaFile: string, readFile: ReadFile) {
    this.#folder = dirname(schemaFile);
    this.#readFile = readFile;
  }

  /** Backslashes count as separators everywhere, so a schema written on Windows works in CI. */
  pathOf(written: string): string {
    return isAbsolute(written) ? written : join(this.#folder, ...written.split("\\"));
  }

  exists(written: string): boolean {
    try {
      this.#readFile(this.pathOf(written));
      return true;
    } catch {
      return false;
    }
  }

  /** Reports a file that cannot be read at the place that names it. */
  read(written: string, place: Place): string | Uint8Array | undefined {
    try {
      return this.#readFile(this.pathOf(written));
    } catch (error) {
      const message = `Cannot read ${quote(this.pathOf(written))}: ${causeOf(error)}.`;
      place.error("unreadable-file", message, `Give a path relative to the folder of ${place.file.name}.`);
      return undefined;
    }
  }
}
