/** A fact with no key takes each source once. */
import { basename } from "node:path";
import { InputError } from "../../model/errors.ts";
import type { StagedTable } from "../../model/types.ts";
import { counted, formatCount } from "../../model/counts.ts";
import type { Load } from "../../model/staging.ts";
import type { Fingerprint } from "./fingerprint.ts";
import { changedSource } from "../refusals.ts";
import type { NamedLoad, SqlStore } from "../store.ts";

const MOST_REQUEST_BYTES = 9_000_000;
/** What a load's id, count and hash take up as parameters of the commit. */
const BYTES_PER_LOAD = 200;

export type ReadLoad = Load & Partial<Fingerprint>;

type NamedReadLoad = ReadLoad & NamedLoad;

const isNamed = (load: ReadLoad): load is NamedReadLoad => load.source !== undefined && load.hash !== undefined;

/**
 * A file that was only moved or copied is a repeat too, unless the caller has named the source. Two loads of one
 * source at the same moment both pass here, and the merge drops the second.
 */
export async function withoutRepeats(
  { sources }: SqlStore,
  table: StagedTable,
  loads: readonly ReadLoad[],
  options: { readonly source?: string; readonly onNotice?: (message: string) => void },
): Promise<Load[]> {
  const named = loads.filter(isNamed);
  if (!sources || named.length === 0) return [...loads];
  const earlier = await sources.like(table, named);
  const known = new KnownLoads(earlier.loads, options.source !== undefined);
  const filesOfPipeline = new Set(earlier.filesOfPipeline);
  const notices: string[] = [];
  const checksums: { hash: string; checksum: string }[] = [];
  const fresh = loads.filter((load) => {
    if (!isNamed(load)) return true;
    const same = known.repeatedBy(load);
    if (same && same.rows !== load.rows) throw changedCopy(table, load, same);
    if (same) notices.push(skipNotice(load, same));
    else if (known.hasSource(load)) throw changedSource(table, load.source, known.perhapsCopiedBy(load) !== undefined);
    else if (filesOfPipeline.has(load.source)) throw loadedByPipeline(table, load);
    else notices.push(...doubtNotice(load, known.perhapsCopiedBy(load)));
    // A file that an earlier release loaded gets its checksum here, and is then known through any edit of the schema.
    const { checksum } = load;
    if (checksum !== undefined && !known.hasChecksum(checksum)) checksums.push({ hash: (same ?? load).hash, checksum });
    if (!same) known.add(load);
    return !same;
  });
  if (checksums.length > 0) await sources.recordChecksums(table, checksums);
  for (const notice of notices) options.onNotice?.(notice);
  return fresh;
}

/** The loads of the ledger and those of this command so far, indexed by each thing that can show a load to be a repeat. */
class KnownLoads {
  readonly #bySourceOnly: boolean;
  readonly #sources = new Set<string>();
  /** Each load is listed under its hash, and under its checksum. */
  readonly #byContents = new Map<string, NamedLoad[]>();
  /** The ledger's newest load of each file name and number of rows. */
  readonly #byNameAndSize: ReadonlyMap<string, NamedLoad>;

  constructor(newestFirst: readonly NamedLoad[], bySourceOnly: boolean) {
    this.#bySourceOnly = bySourceOnly;
    this.#byNameAndSize = new Map(newestFirst.toReversed().map((load) => [nameAndSizeOf(load), load]));
    for (const load of newestFirst) this.add(load);
  }

  add(load: NamedLoad): void {
    this.#sources.add(load.source);
    for (const contents of [load.hash, load.checksum ?? []].flat())
      this.#byContents.set(contents, [...(this.#byContents.get(contents) ?? []), load]);
  }

  hasSource({ source }: NamedLoad): boolean {
    return this.#sources.has(source);
  }

  hasChecksum(checksum: string): boolean {
    return this.#byContents.has(checksum);
  }

  /** Gives the earlier load that had these rows, or these bytes. */
  repeatedBy({ source, hash, formerHashes = [], checksum }: NamedReadLoad): NamedLoad | undefined {
    const alike = [hash, ...formerHashes, checksum ?? ""].flatMap((contents) => this.#byContents.get(contents) ?? []);
    return alike.find((other) => other.source === source) ?? (this.#bySourceOnly ? undefined : alike[0]);
  }

  /** Gives an earlier load that has no checksum and may have been of this file, before an edit of the schema changed its rows. */
  perhapsCopiedBy(load: NamedLoad): NamedLoad | undefined {
    const other = this.#byNameAndSize.get(nameAndSizeOf(load));
    return load.checksum !== undefined && other?.checksum === undefined ? other : undefined;
  }
}

const nameAndSizeOf = ({ source, rows }: NamedLoad): string => `${rows} ${basename(source)}`;

function skipNotice({ source, hash, formerHashes }: NamedReadLoad, same: NamedLoad): string {
  const as = same.source === source ? "" : `, as ${same.source}`;
  const readsAlike = hash === same.hash || formerHashes?.includes(same.hash);
  const change = readsAlike ? "" : " It now reads differently, and the table keeps its rows as they were loaded.";
  return `${source} was already loaded${as}, so it is skipped.${change} To add its rows again, run \`starform load --source\` with a new name.`;
}

function doubtNotice({ source }: NamedLoad, other: NamedLoad | undefined): string[] {
  if (!other) return [];
  return [
    `${source} has the name and the number of rows of ${other.source}, which an earlier release loaded without a checksum. ` +
      "Its values differ, so it is loaded as new. If it is a copy, and only the schema has changed, its rows are now counted twice.",
  ];
}

/** A pipeline keeps another kind of checksum, so nothing shows whether the file has changed since. */
const loadedByPipeline = (table: StagedTable, { source }: NamedLoad): InputError =>
  new InputError(
    `${JSON.stringify(source)} was already loaded into ${table.table} by its pipeline, so nothing was loaded. ` +
      "Leave that file out. If its rows are all new, run `starform load --source` with a new name for them.",
  );

function changedCopy(table: StagedTable, load: NamedLoad, same: NamedLoad): InputError {
  const is =
    same.source === load.source
      ? "was already loaded"
      : `is a copy of ${JSON.stringify(same.source)}, which was already loaded`;
  return new InputError(
    `${JSON.stringify(load.source)} ${is} into ${table.table}. It then gave ${counted(same.rows, "row")}, and now gives ${formatCount(load.rows)}, so nothing was loaded. ` +
      "Load only the rows that the table lacks, such as the file that `--rejects` wrote.",
  );
}

/** The commit names every source in one request, which BigQuery limits to 10 MB. */
export function assertSourcesFit(sources: readonly (string | undefined)[]): void {
  const bytes = sources.reduce(
    (sum, source = "") => sum + BYTES_PER_LOAD + Buffer.byteLength(JSON.stringify(source)),
    0,
  );
  if (bytes <= MOST_REQUEST_BYTES) return;
  const most = Math.floor((sources.length * MOST_REQUEST_BYTES) / bytes);
  throw new InputError(
    `${formatCount(sources.length)} files are too many for one load of a table with no key, so nothing was loaded. ` +
      `Load at most ${formatCount(most)} at a time, or name them all as one with \`starform load --source\`.`,
  );
}
