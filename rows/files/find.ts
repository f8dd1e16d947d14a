/** From a path, a folder or a glob to its files, on the disk or in any other store. */
import { InputError } from "../../model/errors.ts";
import type { OpenFile } from "./bytes.ts";

export interface FoundFile {
  /** As the user would write it. */
  readonly path: string;
  /** What a table with no key knows its rows by. A pipe has none. */
  readonly source?: string;
  /** A pipe has none. */
  readonly size?: number;
  open(): OpenFile;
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
}

const WILDCARD = /[*?[{]/;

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
  const named = await store.entry(folder + path);
  if (named) await search.addAll(named);
  else if (WILDCARD.test(path)) await search.match(folder, path.replace(/\/+$/, "").split("/"));
  return search.files.sort((a, b) => (a.path < b.path ? -1 : 1));
}

class Search {
  readonly files: FoundFile[] = [];
  readonly #store: FileStore;
  readonly #added = new Set<string>();
  readonly #descended = new Set<string>();

  constructor(store: FileStore) {
    this.#store = store;
  }

  async addAll({ path, identity, file }: FileEntry): Promise<void> {
    if (this.#added.has(identity)) return;
    this.#added.add(identity);
    if (file) this.files.push(file);
    else for (const entry of await this.#list(asFolder(path))) if (!isHidden(nameOf(entry))) await this.addAll(entry);
  }

  async match(folder: string, [segment = "", ...rest]: readonly string[]): Promise<void> {
    if (rest.length > 0 && !WILDCARD.test(segment)) return this.match(`${folder}${segment}/`, rest);
    if (segment === "**" && rest.length > 0) return this.#descend(folder, rest);
    const { default: picomatch } = await import("picomatch");
    const fits = picomatch(segment.replace(/[()|]/g, "\\$&"), { dot: true, nonegate: true, posix: true });
    for (const entry of await this.#list(folder, segment.split(WILDCARD)[0])) {
      const name = nameOf(entry);
      if (!fits(name) || (isHidden(name) && !isHidden(segment))) continue;
      if (rest.length === 0) await this.addAll(entry);
      else if (!entry.file) await this.match(asFolder(entry.path), rest);
    }
  }

  async #descend(folder: string, rest: readonly string[]): Promise<void> {
    await this.match(folder, rest);
    for (const entry of await this.#list(folder)) {
      const visit = `${rest.length} ${entry.identity}`;
      if (entry.file || isHidden(nameOf(entry)) || this.#descended.has(visit)) continue;
      this.#descended.add(visit);
      await this.#descend(asFolder(entry.path), rest);
    }
  }

  async #list(folder: string, start = ""): Promise<FileEntry[]> {
    const entries = await this.#store.list(folder, start);
    const log = entries.map((entry) => TABLE_LOGS.get(nameOf(entry))).find(Boolean);
    if (!log) return entries;
    throw new InputError(
      `${folder || "./"}: It is a ${log} table, whose files also hold rows that were changed or deleted. ` +
        "Export the table as Parquet.",
    );
  }
}
