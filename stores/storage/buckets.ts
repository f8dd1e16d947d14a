/** Cloud Storage as a store of files. A folder is the objects that share a prefix. */
import { buffer } from "node:stream/consumers";
import { type File, Storage } from "@google-cloud/storage";
import { InputError, messageOf, ServiceError, type StarformError } from "../../model/errors.ts";
import { OpenFile } from "../../rows/files/bytes.ts";
import type { FileEntry, FileInfo, FileStore, FoundFile } from "../../rows/files/find.ts";
import { type Credentials, googleAuth, SIGN_IN_REMEDY } from "../credentials.ts";

interface Listing {
  readonly prefixes?: readonly string[];
  readonly nextPageToken?: string;
}

/** Reading an object needs no project, and naming one keeps the client from searching for it. */
const NO_PROJECT = "-";

export function buckets(endpoint: string | undefined, credentials?: Credentials): FileStore {
  const storage = new Storage({
    projectId: NO_PROJECT,
    apiEndpoint: endpoint,
    // Google's client obeys this variable, so it too decides whether a token may be sent.
    authClient: googleAuth(NO_PROJECT, process.env.STORAGE_EMULATOR_HOST || endpoint, credentials),
    // Without this, Google's client would send no credentials to a custom endpoint.
    useAuthWithCustomEndpoint: true,
  });

  /** With no `delimiter`, it gives the files at every depth, and no folder. */
  async function list(
    folder: string,
    start: string,
    query: { readonly delimiter?: "/"; readonly maxResults?: number },
  ): Promise<FileEntry[]> {
    const [bucket, name] = split(folder);
    const entries: FileEntry[] = [];
    let pageToken: string | undefined;
    do {
      const [files, , response] = await storage
        .bucket(bucket)
        .getFiles({ ...query, prefix: name + start, autoPaginate: false, pageToken })
        .catch((error: unknown) => Promise.reject(failure(folder, error)));
      const { prefixes = [], nextPageToken } = (response as { data: Listing }).data;
      // The console and Hadoop make an empty object for each folder.
      entries.push(...files.filter(({ name }) => !/(?:\/|_\$folder\$)$/.test(name)).map(fileEntry));
      entries.push(...prefixes.map((prefix) => folderEntry(`gs://${bucket}/${prefix}`)));
      pageToken = nextPageToken;
    } while (pageToken && !(query.maxResults && entries.length > 0));
    return entries;
  }

  function fileEntry({ bucket, name, metadata }: File): FileEntry {
    const path = `gs://${bucket.name}/${name}`;
    const { size, updated = "", generation, crc32c } = metadata;
    const info = {
      path,
      size: Number(size),
      modifiedAt: Date.parse(updated),
      generation: generation?.toString(),
      crc32c,
    };
    return { path, identity: path, file: file(info) };
  }

  function file(info: FileInfo): FoundFile {
    const { path, generation } = info;
    async function* download(range?: { start: number; end: number }): AsyncGenerator<Buffer> {
      const [bucket, name] = split(path);
      try {
        // These are the bytes as they are stored, so that the client can verify the checksum of a whole object.
        yield* storage
          .bucket(bucket)
          .file(name, { generation })
          .createReadStream({ decompress: false, ...range });
      } catch (error) {
        if (statusOf(error) !== 404) throw failure(path, error);
        throw new ServiceError(`${path}: It was replaced or deleted during the load. Run the load again.`);
      }
    }
    return {
      ...info,
      source: path,
      open: () => OpenFile.from(download()),
      async range(start, end) {
        const bytes = await buffer(download({ start, end: end - 1 }));
        // A range has no checksum, so only its length shows that it is whole.
        if (bytes.length === end - start) return bytes;
        throw failure(path, new Error(`${bytes.length} bytes came in place of ${end - start}.`));
      },
    };
  }

  return {
    file,
    list: (folder, start) => list(folder, start, { delimiter: "/" }),
    listTree: async (folder, start) => treeOf(folder, await list(folder, start, {})),
    async entry(path) {
      const [bucket, name] = split(path);
      if (name !== "" && !name.endsWith("/")) {
        try {
          const object = storage.bucket(bucket).file(name);
          await object.getMetadata();
          return fileEntry(object);
        } catch (error) {
          if (statusOf(error) !== 404) throw failure(path, error);
        }
      }
      const folder = path.replace(/\/?$/, "/");
      return (await list(folder, "", { delimiter: "/", maxResults: 1 })).length > 0 ? folderEntry(folder) : undefined;
    },
  };
}

/** Sorts the files under `root` into their folders. */
function treeOf(root: string, files: readonly FileEntry[]): FileStore["list"] {
  const folders = new Map<string, FileEntry[]>([[root, []]]);
  function add(entry: FileEntry): void {
    const folder = entry.path.slice(0, entry.path.lastIndexOf("/", entry.path.length - 2) + 1);
    if (!folders.has(folder)) {
      folders.set(folder, []);
      add(folderEntry(folder));
    }
    folders.get(folder)?.push(entry);
  }
  files.forEach(add);
  return async (folder) => folders.get(folder) ?? [];
}

function split(path: string): [bucket: string, name: string] {
  const [, bucket, name = ""] = /^gs:\/\/([a-z0-9][\w.-]*)(?:\/(.*))?$/s.exec(path) ?? [];
  if (!bucket) throw new InputError(`${path}: It names no bucket. Write it like gs://bucket/folder/*.csv.`);
  return [bucket, name];
}

const folderEntry = (path: string): FileEntry => ({ path, identity: path });

const statusOf = (error: unknown): unknown => (error as { code?: unknown }).code;

function failure(path: string, error: unknown): StarformError {
  const status = statusOf(error);
  if (status === 404) return new InputError(`${path}: There is no such bucket.`, { cause: error });
  const remedy =
    status === 403
      ? "Grant this account roles/storage.objectViewer on the bucket."
      : status === 401 || /credentials|invalid_grant/.test(messageOf(error))
        ? SIGN_IN_REMEDY
        : "Check the network, and STARFORM_STORAGE_ENDPOINT if it is set.";
  return new ServiceError(`${path}: Cloud Storage: ${messageOf(error)}\n${remedy}`, { cause: error });
}
