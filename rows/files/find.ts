/** From a path, a folder or a glob to its files, on the disk or in any other store. */
import { InputError } from "../../model/errors.ts";
import type { OpenFile } from "./bytes.ts";

/** A file as its store lists it, in plain JSON. */
export interface FileInfo {
  /** As the user would write it. */
  readonly path: string;
  /** A pipe has none. */
  readonly size?: number;
  /** When it was last written, in milliseconds since 1970. A pipe has none. */
  readonly modifiedAt?: number;
  /** Of an object in a bucket. Only this version of the object is read. */
  readonly generation?: string;
  /** Of an object in a bucket, in base64. */
  readonly crc32c?: string;
}

export interface FoundFile extends FileInfo {
  /** What a table with no key knows its rows by. A pipe has none. */
  readonly source?: string;
  open(): OpenFile;
  /** Gives the bytes from `start` up to `end`, both within the file's size. A pipe cannot be read so. */
  range(start: number, end: number): Promise<Buffer>;
}

export interface FileEntry {
  readonly path: string;
  /** The same for every link to it. */
  readonly identity: string;
  /** A folder has none. */
  readonly file?: FoundFile;
}

export interface FileStore {
  entry(path: string): Promise<FileEntry | undefined>;
  /** What is directly in a folder, whose path is empty or ends in a slash. It may keep to names that begin with `start`. */
  list(folder: string, start: string): Promise<FileEntry[]>;
  /**
   * Of a store in which each listing is a request. It lists all that is under a folder at once, keeping to names that
   * begin with `start`, and gives a `list` that answers for that folder and those under it with no further request.
   */
  listTree?(folder: string, start: string): Promise<FileStore["list"]>;
  /** A file that was listed earlier, perhaps by another process. It makes no request. */
  file(info: FileInfo): FoundFile;
}

const WILDCARD = /[*?[{]/;

/** What the path of every file that matches the pattern begins with. */
export const fixedStart = (pattern: string): string => pattern.split(WILDCARD)[0] ?? "";

/** Such a folder also holds the files of rows that were since changed or deleted. */
const TABLE_LOGS = new Map([
  ["_delta_log", "Delta Lake"],
  [".hoodie", "Hudi"],
]);

/** Spark's `_SUCCESS`, checksums, Excel's lock files and the like. A partition may have any name. */
export const isHidden = (name: string): boolean => /^(?:\.|_(?!.*=)|~\$)/.test(name);

const nameOf = ({ path }: FileEntry): string => path.replace(/\/+$/, "").replace(/^.*\//s, "");
const asFolder = (path: string): string => path.replace(/\/*$/, "/");

/** In order of their paths, each once. `path` is under `base`, which is no pattern. A name that exists is none either. */
export async function findFiles(store: FileStore, path: string, base = ""): Promise<FoundFile[]> {
  const folder = base && asFolder(base);
  const search = new Search(store);
  const named = await entryNamed(store, folder + path, path);
  if (named) await search.addAll(named);
  else if (WILDCARD.test(path)) await search.match(folder, path.replace(/\/+$/, "").split("/"));
  return search.files.sort((a, b) => (a.path < b.path ? -1 : 1));
}

/** Where each look is a request, none is made that the search would repeat. */
async function entryNamed(store: FileStore, path: string, pattern: string): Promise<FileEntry | undefined> {
  // A name that has * or ? in it fits itself as a pattern.
  if (store.listTree && /[*?]/.test(pattern)) return undefined;
  if (store.listTree && path.endsWith("/") && !WILDCARD.test(pattern)) return { path, identity: path };
  return store.entry(path);
}

class Search {
  readonly files: FoundFile[] = [];
  readonly #store: FileStore;
  readonly #added = new Set<string>();
  readonly #descended = new Set<string>();
  /** While the search is under a folder that the store has listed whole, this answers for the store. */
  #tree: FileStore["list"] | undefined;

  constructor(store: FileStore) {
    this.#store = store;
  }

  async addAll({ path, identity, file }: FileEntry): Promise<void> {
    if (this.#added.has(identity)) return;
    this.#added.add(identity);
    if (file) return void this.files.push(file);
    await this.#inTree(asFolder(path), "", async () => {
      for (const entry of await this.#list(asFolder(path))) if (!isHidden(nameOf(entry))) await this.addAll(entry);
    });
  }

  async match(folder: string, segments: readonly string[]): Promise<void> {
    const [segment = "", ...rest] = segments;
    if (rest.length > 0 && !WILDCARD.test(segment)) return this.match(`${folder}${segment}/`, rest);
    // A plain name further down, such as a day's, picks few of the folders. Without one, most of the tree is wanted.
    const wantsTree =
      segment.includes("**") || (rest.length > 0 && rest.slice(0, -1).every((later) => WILDCARD.test(later)));
    const search = (): Promise<void> => this.#matchWildcard(folder, segment, rest);
    return wantsTree ? this.#inTree(folder, fixedStart(segment), search) : search();
  }

  async #matchWildcard(folder: string, segment: string, rest: readonly string[]): Promise<void> {
    if (segment === "**" && rest.length > 0) return this.#descend(folder, rest);
    const [, before, after] = (segment !== "**" && /^(.*?)\*{2,}(.*)$/s.exec(segment)) || [];
    if (before !== undefined) {
      // Inside a name, as in `**.csv`, two stars cross folders too, as they do for gsutil and Beam.
      await this.match(folder, [`${before}*${after}`, ...rest]);
      return this.match(folder, [`${before}*`, "**", `*${after}`, ...rest]);
    }
    const { default: picomatch } = await import("picomatch");
    const fits = picomatch(segment.replace(/[()|]/g, "\\$&"), { dot: true, nonegate: true, posix: true });
    for (const entry of await this.#list(folder, fixedStart(segment))) {
      const name = nameOf(entry);
      if (!fits(name) || (isHidden(name) && !isHidden(segment))) continue;
      if (rest.length === 0) await this.addAll(entry);
      else if (!entry.file) await this.match(asFolder(entry.path), rest);
    }
  }

  async #descend(folder: string, rest: readonly string[]): Promise<void> {
    await this.match(folder, rest);
    for (const entry of await this.#list(folder)) {
      const visit = `${rest.join("/")} ${entry.identity}`;
      if (entry.file || isHidden(nameOf(entry)) || this.#descended.has(visit)) continue;
      this.#descended.add(visit);
      await this.#descend(asFolder(entry.path), rest);
    }
  }

  async #inTree(folder: string, start: string, search: () => Promise<void>): Promise<void> {
    if (this.#tree) return search();
    this.#tree = await this.#store.listTree?.(folder, start);
    await search();
    this.#tree = undefined;
  }

  async #list(folder: string, start = ""): Promise<FileEntry[]> {
    const entries = await (this.#tree ? this.#tree(folder, start) : this.#store.list(folder, start));
    const log = entries.map((entry) => TABLE_LOGS.get(nameOf(entry))).find(Boolean);
    if (!log) return entries;
    throw new InputError(
      `${folder || "./"}: It is a ${log} table, whose files also hold rows that were changed or deleted. ` +
        "Export the table as Parquet.",
    );
  }
}
