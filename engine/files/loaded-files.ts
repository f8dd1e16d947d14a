/** What the ledger holds of the files that a table with no key has loaded. sql/bigquery/loaded-files.ts has the SQL. */
import { batchesOf } from "../../rows/batches.ts";
import { type FileInfo, fixedStart } from "../../rows/files/find.ts";
import type { LoadedFilesScripts } from "../../sql/bigquery/loaded-files.ts";
import { runManifestSql } from "../commit/index.ts";
import type { Engine } from "../run.ts";

export interface LoadedFile {
  /** The `staged_at` of the load that has the file's rows. */
  readonly stagedAt: string;
  /** The date of that load's run. */
  readonly day: string;
  /** Only a file that a pipeline has recorded has this, and `sizeAndTime`. */
  readonly checksum?: string;
  readonly sizeAndTime?: string;
}

const NO_DAY = "-";
/** A request to BigQuery has at most 10 MB, and a path at most 1,024 bytes. */
const FILES_PER_INSERT = 5_000;
/** Python and Node round a time on disk differently, by less than this many seconds. */
const ROUNDING = 1e-6;

/** Each file under the pattern's fixed start by its path, and each run of version 0.2.0 by its source. */
export async function readLoadedFiles(
  engine: Engine,
  { find }: LoadedFilesScripts,
  pattern: string,
): Promise<Map<string, LoadedFile>> {
  const rows = await runManifestSql(engine, find, {
    prefix: ["STRING", fixedStart(pattern)],
    pattern: ["STRING", pattern],
  });
  return new Map(
    rows.map(({ name, note, staged_at }) => {
      const [day = NO_DAY, checksum, sizeAndTime] = note ? String(note).split(" ") : [];
      return [String(name), { stagedAt: String(staged_at), day, checksum, sizeAndTime }];
    }),
  );
}

export async function recordFiles(
  engine: Engine,
  { record }: LoadedFilesScripts,
  files: ReadonlyMap<string, LoadedFile>,
): Promise<void> {
  for await (const some of batchesOf(files, FILES_PER_INSERT)) {
    await runManifestSql(engine, record, {
      paths: ["STRING", some.map(([path]) => path)],
      notes: ["STRING", some.map(([, { day, checksum, sizeAndTime }]) => `${day} ${checksum} ${sizeAndTime}`)],
      times: ["TIMESTAMP", some.map(([, { stagedAt }]) => stagedAt)],
    });
  }
}

/** The time is in seconds, written as Python writes a float, since jobs of an earlier image compare this text. */
export function sizeAndTimeOf({ size = 0, modifiedAt = 0 }: FileInfo): string {
  const seconds = modifiedAt / 1000;
  return `${size}@${seconds}${Number.isInteger(seconds) ? ".0" : ""}`;
}

/** Whether the file has not been written since that load. */
export function isUntouched({ size, modifiedAt = Infinity }: FileInfo, { stagedAt, sizeAndTime }: LoadedFile): boolean {
  if (!sizeAndTime) return modifiedAt <= Date.parse(stagedAt);
  const [recordedSize, seconds = NaN] = sizeAndTime.split("@").map(Number);
  return size === recordedSize && Math.abs(modifiedAt / 1000 - seconds) < ROUNDING;
}

export const wasEmpty = (file: FileInfo, { sizeAndTime = sizeAndTimeOf(file) }: LoadedFile): boolean =>
  sizeAndTime.startsWith("0@");
