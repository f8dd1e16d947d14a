import { InputError } from "../../model/errors.ts";
import { disk } from "../../rows/files/disk.ts";
import { type FileStore, findFiles, type FoundFile } from "../../rows/files/find.ts";
import type { Credentials } from "../credentials.ts";
import { type Endpoints, endpointsFromEnvironment } from "../settings.ts";

export interface StorageAccess {
  readonly credentials?: Credentials;
  readonly endpoints?: Endpoints;
}

export const isInBucket = (path: string): boolean => path.startsWith("gs://");

/** Google's client is loaded only for a path that needs it. */
export async function fileStoreOf(path: string, access: StorageAccess = {}): Promise<FileStore> {
  if (isInBucket(path)) {
    const { buckets } = await import("./buckets.ts");
    return buckets((access.endpoints ?? endpointsFromEnvironment()).storage, access.credentials);
  }
  if (!/^[a-z][a-z\d]+:\/\//i.test(path)) return disk;
  throw new InputError(`${path}: Only this machine's files and gs:// paths can be read. Download it first.`);
}

/** The files of paths, folders and globs, in the order given. A path that leads to no file is refused. */
export async function locateFiles(paths: readonly string[], access?: StorageAccess): Promise<FoundFile[]> {
  const all: FoundFile[][] = [];
  for (const path of paths) {
    const store = await fileStoreOf(path, access);
    const files = await findFiles(store, path);
    if (files.length === 0) {
      const cause = (await store.entry(path))
        ? "The folder has no files, other than those whose names start with _ or a dot."
        : "There is no such file.";
      throw new InputError(`${path}: ${cause}`);
    }
    all.push(files);
  }
  return all.flat();
}
