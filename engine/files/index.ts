/** The files of a `load` pipeline: which there are, and their records. */
import { InputError } from "../../model/errors.ts";
import { asReadKey } from "../../rows/advice.ts";
import { InputChecker } from "../../rows/checker.ts";
import { findFiles } from "../../rows/files/find.ts";
import { fileInput } from "../../rows/files/input.ts";
import { fileStoreOf } from "../../stores/storage/locate.ts";
import { positionAt, readingShape, type RecordBatch } from "../batch.ts";
import type { Call } from "../protocol.ts";
import type { Run } from "../run.ts";

export interface FileWork {
  readonly kind: "file";
  /** The file's place among those of the run. */
  readonly number: number;
  readonly path: string;
}

/** Emits a `FileWork` for each file. */
async function listFiles(_run: Run, { pattern }: { readonly pattern: string }, call: Call): Promise<void> {
  const files = await findFiles(await fileStoreOf(pattern), pattern);
  if (files.length === 0) throw new InputError(`No file matches ${pattern}.`);
  for (const [number, { path }] of files.entries()) await call.emit({ kind: "file", number, path });
}

export async function* fileBatches(run: Run, { number, path }: FileWork, call: Call): AsyncGenerator<RecordBatch> {
  const file = (await (await fileStoreOf(path)).entry(path))?.file;
  if (!file) throw new InputError(`${path}: There is no such file.`);
  const shape = { ...readingShape(run), read: run.pipeline.files };
  const reader = new InputChecker(shape, { onNotice: call.notice, wording: asReadKey });
  for await (const { records, options } of reader.records(fileInput(file))) {
    yield {
      records,
      options,
      positionOf: ({ line }) => positionAt(number, line),
      placeOf: ({ line }) => ({ file: path, line }),
    };
  }
}

export const FILE_REQUESTS = { listFiles };
