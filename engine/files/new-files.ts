/** A table with no key cannot replace rows, so its pipeline reads only the files that it has not loaded before. */
import { hash } from "node:crypto";
import { basename } from "node:path";
import { counted } from "../../model/counts.ts";
import { InputError } from "../../model/errors.ts";
import { fixedStart, type FoundFile } from "../../rows/files/find.ts";
import { isAppendOnly } from "../commit/batch.ts";
import type { Call } from "../protocol.ts";
import type { Run } from "../run.ts";
import { formerMatcher } from "./former-glob.ts";
import { isUntouched, type LoadedFile, readLoadedFiles, recordFiles, sizeAndTimeOf, wasEmpty } from "./loaded-files.ts";

export interface Choice {
  readonly files: readonly FoundFile[];
  /** What the ledger will know their load by. */
  readonly source: string;
}

/** By path, and for a run of version 0.2.0 by its source. */
type Ledger = ReadonlyMap<string, LoadedFile>;

const WHOLE_RUN = "run ";

const dayOf = ({ time }: Run): string => time.slice(0, "2024-06-30".length);

/** Gives the files to read among those that the pattern matches, and records them in the ledger if the table needs that. */
export async function chooseFiles(
  run: Run,
  pattern: string,
  files: readonly FoundFile[],
  notice: Call["notice"],
): Promise<Choice> {
  const { loadedFiles: scripts } = run.pipeline;
  // The source leaves out the time of day, which differs between a scheduled run and the same day's run by hand.
  const wholeSource = `${WHOLE_RUN}${dayOf(run)} ${pattern}`;
  if (!isAppendOnly(run)) return { files, source: wholeSource };

  const wasMatched = formerMatcher(pattern);
  const [former, added] = [files.filter(({ path }) => wasMatched(path)), files.filter(({ path }) => !wasMatched(path))];
  if (!scripts) {
    // The manifest is one of version 0.2.0. Later runs take such a load to hold just the files that it would have read.
    if (added[0]) notice(`${namesOf(added)} will not be loaded until \`pulumi up\` has deployed this pipeline anew.`);
    return { files: former, source: wholeSource };
  }

  const ledger = await readLoadedFiles(run, scripts, pattern);
  // Version 0.2.0 recorded only a hash of a day's rows, so that day's files can only be compared as a whole.
  const wholeDay = ledger.get(wholeSource);
  const candidates = wholeDay ? added : files;
  const records = await newRecords(run, candidates, loadsOf(candidates, ledger, wasMatched), notice);
  skipCopies(run, records, ledger, wasMatched, notice);
  const fresh = candidates.filter(({ path }) => records.get(path)?.stagedAt === run.startedAt);
  const unseen = fresh.filter(({ path }) => !wasMatched(path));
  const isInSubfolder = ({ path }: FoundFile): boolean => path.includes("/", fixedStart(pattern).length + 1);
  refuseArchive(run, unseen.filter(isInSubfolder), ledger);
  await recordFiles(run, scripts, records);
  if (wholeDay && fresh.length === 0) return { files: former, source: wholeSource };

  const lastRunAt = lastRunTime(ledger);
  const overlooked = unseen.filter(({ modifiedAt = Infinity }) => modifiedAt <= lastRunAt);
  if (overlooked[0]) {
    notice(
      `Earlier versions of this pipeline skipped ${namesOf(overlooked)}, which this run loads. If such a file is a copy of ` +
        "one that was loaded, as in an archive folder, its rows are now COUNTED TWICE.",
    );
  }
  const unsure = wholeDay ? former.filter((file) => !isUntouched(file, wholeDay)) : [];
  if (unsure[0])
    notice(`This day was loaded before ${namesOf(unsure)} was written, which this run leaves out. Run the day again.`);
  const skipped = files.length - fresh.length - unsure.length;
  if (skipped > 0) notice(`Skipped ${counted(skipped, "file")} that ${run.manifest.table} has already loaded.`);

  // A job of an earlier image hashes the same text, which is how Python writes a dict.
  const entries = fresh.map(({ path }) => `'${path}': '${records.get(path)?.checksum}'`);
  return { files: fresh, source: `files ${dayOf(run)} ${hash("sha256", `{${entries.join(", ")}}`)}` };
}

const namesOf = (files: readonly FoundFile[]): string =>
  `${files[0]?.path}${files.length > 1 ? ` and ${counted(files.length - 1, "other file")}` : ""}`;

/** The earlier load of each file that has had one. */
function loadsOf(files: readonly FoundFile[], ledger: Ledger, wasMatched: (path: string) => boolean): Ledger {
  const wholeRuns = [...ledger].flatMap(([name, load]) => (name.startsWith(WHOLE_RUN) ? load : []));
  const lastRun = wholeRuns.sort((a, b) => Date.parse(a.stagedAt) - Date.parse(b.stagedAt)).at(-1);
  const loads = new Map<string, LoadedFile>();
  for (const file of files) {
    // The last run of version 0.2.0 read each file that was there when it began, if its own rules matched that file.
    const wasInLastRun = lastRun && wasMatched(file.path) && isUntouched(file, lastRun);
    const load = ledger.get(file.path) ?? (wasInLastRun ? lastRun : undefined);
    // An empty file gave no rows, so it may be filled later, and it says nothing of how the others are written.
    if (load && !wasEmpty(file, load)) loads.set(file.path, load);
  }
  return loads;
}

/** What the ledger lacks, by path. A file that this run must read has the run's own time. */
async function newRecords(
  run: Run,
  files: readonly FoundFile[],
  loads: Ledger,
  notice: Call["notice"],
): Promise<Map<string, LoadedFile>> {
  const untouched = new Set(
    files.filter((file) => {
      const earlier = loads.get(file.path);
      return earlier && isUntouched(file, earlier);
    }),
  );
  const own = { stagedAt: run.startedAt, day: dayOf(run) };
  const records = new Map<string, LoadedFile>();
  for (const file of files) {
    const earlier = loads.get(file.path);
    if (earlier?.checksum && untouched.has(file)) continue;
    const checksum = await checksumOf(file);
    const isSame = earlier && (untouched.has(file) || earlier.checksum === checksum);
    if (earlier && !isSame) {
      // An export that is overwritten with new rows is overwritten whole, and on another day.
      if (untouched.size > 0 || earlier.day === own.day) throw changedFile(run, file);
      notice(
        `${file.path} has changed since it was loaded, so all its rows are added. Any that it held before are now ` +
          'COUNTED TWICE. If it keeps old rows, give the table "unique_key" or "snapshot: true".',
      );
    }
    records.set(file.path, { ...(isSame ? earlier : own), checksum, sizeAndTime: sizeAndTimeOf(file) });
  }
  return records;
}

const changedFile = ({ manifest }: Run, { path }: FoundFile): InputError =>
  new InputError(
    `${path} was already loaded with other rows, and ${manifest.table} has no key by which to replace them, so ` +
      "nothing was loaded. Remove that file, and put only its new rows in one of a new name.",
  );

/** Cloud Storage lists an object's checksum with it. */
async function checksumOf(file: FoundFile): Promise<string> {
  if (file.crc32c) return file.crc32c;
  const opened = file.open();
  return opened.sha256().finally(() => opened.close());
}

/**
 * Loaded files are often moved to a subfolder such as `done/`, where earlier versions did not look. A new file in such a
 * place that has the name and the bytes of a loaded one is recorded under that one's load, and so is not read.
 */
function skipCopies(
  { startedAt }: Run,
  records: Map<string, LoadedFile>,
  ledger: Ledger,
  wasMatched: (path: string) => boolean,
  notice: Call["notice"],
): void {
  const looksOf = (path: string, { checksum, sizeAndTime }: LoadedFile): string =>
    `${basename(path)} ${sizeAndTime?.split("@")[0]} ${checksum}`;
  const loaded = [...ledger, ...records].filter(([path, { stagedAt }]) => wasMatched(path) && stagedAt !== startedAt);
  const originals = new Map(loaded.map(([path, load]) => [looksOf(path, load), { path, load }]));
  for (const [path, record] of records) {
    const original = originals.get(looksOf(path, record));
    if (!original || wasMatched(path) || record.stagedAt !== startedAt) continue;
    records.set(path, { ...original.load, sizeAndTime: record.sizeAndTime });
    notice(`${path} has the name and the bytes of ${original.path}, which was already loaded, so it is skipped.`);
  }
}

/**
 * Version 0.2.0 loaded every file of a pattern with no `{dt}` at each run, so its users had to move loaded files away,
 * often into a subfolder. It recorded no checksums by which to tell those from files that it skipped by mistake.
 */
function refuseArchive({ isDated, manifest }: Run, inSubfolders: readonly FoundFile[], ledger: Ledger): void {
  const formerRuns = [...ledger].flatMap(([name, { stagedAt }]) =>
    name.startsWith(WHOLE_RUN) ? Date.parse(stagedAt) : [],
  );
  if (isDated || formerRuns.length === 0) return;
  const lastFormerRun = formerRuns.reduce((a, b) => Math.max(a, b));
  // A file that is moved in a bucket gets a new time, so until a later run has seen the folder, any file may be an old one.
  const isFirstRun = lastFormerRun === lastRunTime(ledger);
  const doubtful = inSubfolders.filter(({ modifiedAt = 0 }) => isFirstRun || modifiedAt <= lastFormerRun);
  if (doubtful.length === 0) return;
  throw new InputError(
    `Earlier versions of this pipeline did not look at ${namesOf(doubtful)}, and ${manifest.table} has no key by which ` +
      "to know rows that it already has, so nothing was loaded. If these files were loaded from another place, move them " +
      "out of the source's pattern. If they never were, load them once with `starform run --files` and a pattern of their own.",
  );
}

/** When the last run began that the ledger knows of. A file that `starform load` took tells of no run. */
function lastRunTime(ledger: Ledger): number {
  const runs = [...ledger].filter(([name, { checksum }]) => checksum !== undefined || name.startsWith(WHOLE_RUN));
  return runs.reduce((latest, [, { stagedAt }]) => Math.max(latest, Date.parse(stagedAt)), -Infinity);
}
