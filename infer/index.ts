/** From a folder of exports to a schema.yaml. */
import { closeSync } from "node:fs";
import { InputError } from "../model/errors.ts";
import type { Model } from "../model/types.ts";
import type { FileStore, FoundFile } from "../rows/files/find.ts";
import type { FileOptions } from "../rows/files/input.ts";
import { openScratchFile } from "../rows/files/scratch.ts";
import { simplify } from "../rows/names.ts";
import type { ReadingOptions } from "../rows/reading.ts";
import { parseModel } from "../schema/load.ts";
import { type DraftTable, draftOf } from "./draft.ts";
import { entriesOf } from "./entries.ts";
import { BlockFile } from "./fingerprints.ts";
import { type FileLayout, layoutsOf } from "./layout.ts";
import { printSchema } from "./print.ts";
import { rolesOf } from "./roles.ts";
import { findSources, type TableFiles } from "./sources.ts";
import { spellingsOf } from "./spellings.ts";
import { type LaidOutFile, type Survey, type SurveyOptions, surveyTable } from "./survey.ts";

export interface InferOptions extends FileOptions {
  /** What the user knows of how all the files are written. */
  readonly read?: ReadingOptions;
  /** Day reaches some years past it. Default: the clock's. */
  readonly year?: number;
  /** Hears which files will be read, before any is. */
  readonly onFiles?: (files: readonly FoundFile[]) => void;
  /** Hears of each batch of rows. */
  readonly onRows?: (count: number) => void;
}

export interface InferResult {
  /** The text of schema.yaml. */
  readonly schema: string;
  readonly model: Model;
  /** What was left out, and the guesses that most need a look. */
  readonly doubts: readonly string[];
}

type Surveyed = readonly [TableFiles, Survey];

export async function inferSchema(store: FileStore, folder: string, options: InferOptions = {}): Promise<InferResult> {
  const { read: given = {}, year = new Date().getUTCFullYear(), onFiles, onBytes, onRows } = options;
  const leftOut: string[] = [];
  const sources = await findSources(store, folder, (doubt) => leftOut.push(doubt));
  onFiles?.(sources.flatMap(({ files }) => files));
  const scratch = openScratchFile();
  try {
    const settings = { given, blocks: new BlockFile(scratch), onBytes, onRows };
    const surveyed: Surveyed[] = [];
    for (const source of sources) surveyed.push(...(await surveysOf(source, settings, leftOut)));
    const surveys = surveyed.map(([, survey]) => survey);
    const drafts: DraftTable[] = [];
    for (const [source, survey] of surveyed) {
      const draft = draftOf(source, survey, spellingsOf(survey, surveys, given));
      if (draft.columns.length > 0) drafts.push(draft);
      else leftOut.push(`Left out ${draft.file}: No type holds its values.`);
    }
    if (drafts.length === 0) {
      const formats = "CSV or other delimited text, JSON, Parquet, Avro or Excel";
      throw new InputError([...leftOut, `${folder}: It has no table. Name a folder of ${formats} files.`].join("\n"));
    }
    const { dimensions, facts, doubts } = entriesOf(rolesOf(drafts), given, year);
    const schema = printSchema({ dimensions, facts });
    const model = parseModel(schema, { onWarning: ({ message }) => leftOut.push(message) });
    return { schema, model, doubts: [...leftOut, ...doubts] };
  } finally {
    closeSync(scratch);
  }
}

/** A workbook may hold several tables. One that cannot be read is left out whole, and the others go on. */
async function surveysOf(source: TableFiles, options: SurveyOptions, leftOut: string[]): Promise<Surveyed[]> {
  async function unlessUnreadable<Result>(work: () => Promise<Result[]>): Promise<Result[]> {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      leftOut.push(`Left out ${source.files.length > 1 ? `${source.pattern}, for ` : ""}${error.message}`);
      return [];
    }
  }
  const parts = await unlessUnreadable(async () => {
    const found: LaidOutFile[] = [];
    for (const file of source.files)
      for (const layout of await layoutsOf(file, options.given)) found.push({ file, layout });
    if (found.length === 0) throw new InputError(`${source.files[0]?.path}: It has no rows.`);
    return found;
  });
  const tables = [...Map.groupBy(parts, ({ layout }) => layout.read.sheet).values()];
  const surveyed: Surveyed[] = [];
  if (source.apart && tables.some((files) => new Set(files.map(({ layout }) => outlineOf(layout))).size > 1)) {
    for (const one of source.apart) surveyed.push(...(await surveysOf(one, options, leftOut)));
    return surveyed;
  }
  for (const files of tables)
    surveyed.push(...(await unlessUnreadable<Surveyed>(async () => [[source, await surveyTable(files, options)]])));
  return surveyed;
}

/** The parts of a table start with the same columns, though a later one may have more. */
function outlineOf({ format, header, declared }: FileLayout): string {
  return [format, ...(header ?? declared?.map(({ name }) => name) ?? []).slice(0, 3).map(simplify)].join();
}
