/** The files that a pipeline's pattern matches, which are those that `starform load` would take. */
import { formatCount } from "../../model/counts.ts";
import { InputError } from "../../model/errors.ts";
import { OpenFile, PIECE_BYTES } from "../../rows/files/bytes.ts";
import { type FileInfo, type FileStore, findFiles, type FoundFile } from "../../rows/files/find.ts";
import { fileStoreOf, isInBucket } from "../../stores/storage/locate.ts";
import { MOST_PARTS } from "../batch.ts";
import type { Engine } from "../run.ts";

/** A worker's disk may be smaller than an object, so the text of a larger object than this is not kept there. */
const MOST_KEPT_BYTES = 256 * 1024 * 1024;
const RANGE_BYTES = 16 * 1024 * 1024;

const storeOf = (engine: Engine, path: string): Promise<FileStore> =>
  isInBucket(path) ? engine.shared("buckets", () => fileStoreOf(path)) : fileStoreOf(path);

/** `mayBeNone` allows a pattern that matches nothing, but not a bucket that cannot be listed. */
export async function matchingFiles(engine: Engine, pattern: string, mayBeNone: boolean): Promise<FoundFile[]> {
  const files = await findFiles(await storeOf(engine, pattern), pattern).catch((error: Error) => {
    const status = (error.cause as { code?: unknown } | undefined)?.code;
    if (status === 404) throw new InputError(`The bucket of ${pattern} does not exist.`);
    if (status !== 403) throw error;
    throw new InputError(
      `The workers' account may not list ${pattern}. Give it roles/storage.objectViewer on the bucket.`,
    );
  });
  if (files.length === 0 && !mayBeNone) throw new InputError(`No file matches ${pattern}.`);
  return files;
}

/** A row's position has only so many bits for the number of its file. */
export function assertFewEnough({ length }: readonly FoundFile[], pattern: string): void {
  if (length <= MOST_PARTS) return;
  throw new InputError(
    `${formatCount(length)} files match ${pattern}, and one run reads ${formatCount(MOST_PARTS)}. Split the run.`,
  );
}

/** A file that the run's plan has found, on the worker that is to read it. */
export async function reopened(engine: Engine, info: FileInfo, mostKept = MOST_KEPT_BYTES): Promise<FoundFile> {
  const file = (await storeOf(engine, info.path)).file(info);
  const { size = 0 } = file;
  if (!isInBucket(file.path) || size <= mostKept) return file;
  return { ...file, open: () => OpenFile.streamed(() => piecesOf(file, size)) };
}

/** Reading a large file takes hours, and one download would not stay open for so long. */
async function* piecesOf(file: FoundFile, size: number): AsyncGenerator<Buffer> {
  for (let start = 0; start < size; start += RANGE_BYTES) {
    const bytes = await file.range(start, Math.min(start + RANGE_BYTES, size));
    for (let at = 0; at < bytes.length; at += PIECE_BYTES) yield bytes.subarray(at, at + PIECE_BYTES);
  }
}
