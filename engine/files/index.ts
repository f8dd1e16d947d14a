/** The files of a `load` pipeline, as units of work. */
import { batchesOf } from "../../rows/batches.ts";
import type { FileInfo, FoundFile } from "../../rows/files/find.ts";
import * as parts from "../../rows/files/parts.ts";
import type { Call } from "../protocol.ts";
import type { Run } from "../run.ts";
import { assertFewEnough, matchingFiles, reopened } from "./find.ts";
import { chooseFiles } from "./new-files.ts";
import { type FileWork, readingOf } from "./read.ts";

export { fileBatches, type FileWork } from "./read.ts";

/** A part of a large file, which `surveyPart` must see before `settleParts` can make it work to read. */
export interface SurveyWork {
  readonly kind: "survey";
  readonly whole: FileWork;
  readonly part: parts.Part;
}

interface LoadRequest {
  /** It is absolute, and has `{dt}` filled in. */
  readonly pattern: string;
  readonly partBytes?: number;
}

/** Each large file takes a request to its store. */
const FILES_SPLIT_AT_ONCE = 16;

/** Emits a `FileWork` for each file to read, or a `SurveyWork` for each of its parts. It gives the load's `source`. */
export async function planLoad(run: Run, { pattern, partBytes }: LoadRequest, call: Call): Promise<string> {
  const found = await matchingFiles(run, pattern, run.parameters.if_present === "true");
  if (found.length === 0) call.notice(`No file matches ${pattern}, so there is nothing to load.`);
  const { files, source } = await chooseFiles(run, pattern, found, call.notice);
  assertFewEnough(files, pattern);
  for await (const some of batchesOf(files.entries(), FILES_SPLIT_AT_ONCE)) {
    const works = await Promise.all(some.map(([number, file]) => worksOf(run, number, file, partBytes)));
    for (const work of works.flat()) await call.emit(work);
  }
  return source;
}

async function worksOf(
  run: Run,
  number: number,
  file: FoundFile,
  partBytes?: number,
): Promise<(FileWork | SurveyWork)[]> {
  const info: FileInfo = { path: file.path, size: file.size, generation: file.generation };
  const whole: FileWork = { kind: "file", number, file: info };
  const split = await parts.splitFile(file, run.pipeline.files ?? {}, partBytes);
  return split.length === 0 ? [whole] : split.map((part) => ({ kind: "survey", whole, part }));
}

export async function surveyPart(run: Run, { work }: { readonly work: SurveyWork }): Promise<parts.Survey | null> {
  const { file } = work.whole;
  return (await parts.surveyPart(await reopened(run, file), work.part, readingOf(run, file))) ?? null;
}

/** Takes the surveys of all the parts of a file, and emits a `FileWork` for each part, or else the whole. */
export async function settleParts(
  run: Run,
  { whole, surveys }: { readonly whole: FileWork; readonly surveys: readonly (parts.Survey | null)[] },
  call: Call,
): Promise<void> {
  const reading = readingOf(run, whole.file, call.notice);
  const settled = parts.settleParts(
    surveys.map((survey) => survey ?? undefined),
    reading,
  );
  for (const work of settled.length === 0 ? [whole] : settled.map((part) => ({ ...whole, part })))
    await call.emit(work);
}

/** Emits the path of each file that matches, for a user's own pipeline. */
export async function listFiles(run: Run, { pattern }: { readonly pattern: string }, call: Call): Promise<void> {
  for (const { path } of await matchingFiles(run, pattern, false)) await call.emit(path);
}

export const FILE_REQUESTS = { planLoad, surveyPart, settleParts, listFiles };
