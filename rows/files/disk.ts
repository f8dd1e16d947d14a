/** This machine's files, pipes and standard input. */
import { createReadStream, readdirSync, realpathSync, type Stats, statSync } from "node:fs";
import { resolve } from "node:path";
import { buffer } from "node:stream/consumers";
import { InputError, messageOf } from "../../model/errors.ts";
import { OpenFile } from "./bytes.ts";
import type { FileEntry, FileStore, FoundFile } from "./find.ts";

const STANDARD_INPUT = "-";
const ABSENT = ["ENOENT", "ENOTDIR", "ENAMETOOLONG"];

export const disk: FileStore = {
  entry: async (path) => (path === STANDARD_INPUT ? { path, identity: path, file: diskFile(path) } : entryAt(path)),
  list: async (folder) =>
    (unlessAbsent(folder, () => readdirSync(folder || ".")) ?? []).sort().map(
      // A link to nothing is refused when it is read, so that its rows are not missed.
      (name) =>
        entryAt(folder + name) ?? { path: folder + name, identity: folder + name, file: diskFile(folder + name) },
    ),
  file: (info) => ({ ...diskFile(info.path), ...info }),
};

export function diskFile(path: string, stats?: Stats): FoundFile {
  const range: FoundFile["range"] = (start, end) => buffer(createReadStream(path, { start, end: end - 1 }));
  if (path === STANDARD_INPUT) return { path: "standard input", open: () => OpenFile.from(process.stdin), range };
  return {
    path,
    // A pipe, such as `<(...)` gives, has the same name each time, and so is no source.
    source: /^\/(dev|proc)\/(?!shm\/)/.test(realPath(path)) ? undefined : resolve(path),
    ...(stats?.isFile() && { size: stats.size, modifiedAt: stats.mtimeMs }),
    open: () => OpenFile.at(path),
    range,
  };
}

function entryAt(path: string): FileEntry | undefined {
  const stats = unlessAbsent(path, () => statSync(path));
  return stats && { path, identity: realPath(path), file: stats.isDirectory() ? undefined : diskFile(path, stats) };
}

function realPath(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return path;
  }
}

function unlessAbsent<T>(path: string, look: () => T): T | undefined {
  try {
    return look();
  } catch (error) {
    if (ABSENT.includes((error as NodeJS.ErrnoException).code ?? "")) return undefined;
    throw new InputError(`${path}: It cannot be read: ${messageOf(error)}`);
  }
}
