/** Which of a folder's files make one table, going by their names. */
import { posix } from "node:path";
import { InputError } from "../model/errors.ts";
import { listOf } from "../model/suggest.ts";
import { type FileStore, findFiles, type FoundFile, isHidden } from "../rows/files/find.ts";

export interface TableFiles {
  /** As the file or folder spells it. */
  readonly name: string;
  /** For `read.file`. */
  readonly pattern: string;
  readonly files: readonly FoundFile[];
  /** Where only a number in their names joins the files: the same files, each as a table of its own. */
  readonly apart?: readonly TableFiles[];
}

const NO_DATA =
  /\.(?:md|rst|html?|pdf|docx?|pptx?|png|jpe?g|gif|svg|sql|ya?ml|toml|ini|xml|log|sh|py|ipynb|r|[mc]?[jt]s|crc|md5|sha\d*|tgz|avsc)$|(?:^|\/)(?:readme|licen[cs]e|changelog|notice)(?:\.txt)?$|(?:^|\/)(?:package(?:-lock)?|tsconfig|datapackage)\.json$/i;
const EXTENSION = /(?:\.(?:snappy|zstd?|gz|lz4))?\.[a-z]+(?:\.\d+)?(?:\.gz)?$/i;
/** Hive's `k=v`, or a date. */
const PARTITION_FOLDER = /^[^=]+=|^\d[\d_-]*$/;
/** The names that Spark, Hive, BigQuery and DuckDB give to the parts of a table. */
const PART = /^(?:(?:part|data|chunk|shard)(?:[-_.]?\d.*)?|\d[\d_.-]*|[\da-f-]{20,}.*)$/i;
const NUMBERED = /^(.*?\p{L}.*?)([-_. ]|(?=\d{4}))\d[\d_.T:Z-]*$/u;

interface Member {
  readonly file: FoundFile;
  readonly path: string;
  /** Its folder, without the partitions at the end. */
  readonly home: string;
  readonly stem: string;
  /** The stem without its number. Empty for a nameless part. */
  readonly base: string;
  readonly glob: string;
}

export async function findSources(
  store: FileStore,
  folder: string,
  say: (doubt: string) => void,
): Promise<TableFiles[]> {
  const entry = await store.entry(folder);
  if (!entry || entry.file)
    throw new InputError(`${folder}: ${entry ? "It is a file. Name its folder" : "There is no such folder"}.`);
  const prefix = folder.replace(/\/*$/, "/");
  const members: Member[] = [];
  const others: string[] = [];
  for (const { path } of await store.list(prefix, "")) {
    const name = posix.basename(path);
    if (isHidden(name) || name === "node_modules") continue;
    try {
      for (const file of await findFiles(store, name, folder)) {
        const relative = file.path.slice(prefix.length);
        if (NO_DATA.test(relative)) others.push(relative);
        else members.push(memberOf(file, relative));
      }
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      say(`Left out ${error.message}`);
    }
  }
  if (others.length > 0) say(`Left out, as they are not named like data: ${listOf(others)}.`);

  const sources: TableFiles[] = [];
  const groups = Map.groupBy(members, ({ home, glob }) => `${home}/${glob}`);
  for (const group of groups.values()) sources.push(...(await sourcesOf(group, store, folder)));
  return sources;
}

function memberOf(file: FoundFile, path: string): Member {
  const folders = path.split("/");
  const name = folders.pop() ?? "";
  const home = folders.slice(0, folders.findLastIndex((part) => !PARTITION_FOLDER.test(part)) + 1).join("/");
  const stem = name.replace(EXTENSION, "");
  const extension = name.slice(stem.length).replace(/\.\d+/, ".[0-9]*");
  if (PART.test(stem)) return { file, path, home, stem, base: "", glob: `*${extension}` };
  const [, base, gap] = NUMBERED.exec(stem) ?? [];
  return { file, path, home, stem, base: base ?? stem, glob: (base ? `${base}${gap}[0-9]*` : stem) + extension };
}

/** A pattern is used only if it finds just these files. */
async function sourcesOf(group: readonly Member[], store: FileStore, folder: string): Promise<TableFiles[]> {
  const apart = group.map(({ file, path, stem }) => ({ name: stem, pattern: path, files: [file] }));
  const [first] = group;
  if (!first) return [];
  const { home, base, stem, glob } = first;
  const isDeep = group.some(({ path }) => posix.dirname(path) !== (home || "."));
  // Tomorrow's export of orders_2026-01-31.csv has another name.
  if (group.length === 1 && base && !isDeep && !/\d{4}\D?\d\d/.test(stem.slice(base.length))) return apart;
  const files = group.map(({ file }) => file);
  for (const pattern of [...(home && !base ? [home] : []), posix.join(home, isDeep ? "**" : "", glob)]) {
    const found = new Set((await findFiles(store, pattern, folder)).map(({ path }) => path));
    if (found.size !== files.length || !files.every(({ path }) => found.has(path))) continue;
    const name = base || posix.basename(home || folder);
    return [{ name, pattern, files, ...(base && !isDeep && { apart }) }];
  }
  return apart;
}
