/** Cloud Storage as a store of files. A folder is the objects that share a prefix. */
import { type File, Storage } from "@google-cloud/storage";
import { InputError, messageOf, ServiceError, type StarformError } from "../../model/errors.ts";
import { OpenFile } from "../../rows/files/bytes.ts";
import type { FileEntry, FileStore } from "../../rows/files/find.ts";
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
    // Otherwise any endpoint of one's own goes without credentials.
    useAuthWithCustomEndpoint: true,
  });

  async function list(folder: string, start: string, maxResults?: number): Promise<FileEntry[]> {
    const [bucket, name] = split(folder);
    const entries: FileEntry[] = [];
    let pageToken: string | undefined;
    do {
      const [files, , response] = await storage
        .bucket(bucket)
        .getFiles({ prefix: name + start, delimiter: "/", autoPaginate: false, maxResults, pageToken })
        .catch((error: unknown) => Promise.reject(failure(folder, error)));
      const { prefixes = [], nextPageToken } = (response as { data: Listing }).data;
      // The console and Hadoop mark a folder with an empty object.
      entries.push(...files.filter(({ name }) => !/(?:\/|_\$folder\$)$/.test(name)).map(fileEntry));
      entries.push(...prefixes.map((prefix) => folderEntry(`gs://${bucket}/${prefix}`)));
      pageToken = nextPageToken;
    } while (pageToken && !(maxResults && entries.length > 0));
    return entries;
  }

  return {
    list,
    async entry(path) {
      const [bucket, name] = split(path);
      if (name !== "" && !name.endsWith("/")) {
        try {
          const file = storage.bucket(bucket).file(name);
          await file.getMetadata();
          return fileEntry(file);
        } catch (error) {
          if (statusOf(error) !== 404) throw failure(path, error);
        }
      }
      const folder = path.replace(/\/?$/, "/");
      return (await list(folder, "", 1)).length > 0 ? folderEntry(folder) : undefined;
    },
  };
}

function split(path: string): [bucket: string, name: string] {
  const [, bucket, name = ""] = /^gs:\/\/([a-z0-9][\w.-]*)(?:\/(.*))?$/s.exec(path) ?? [];
  if (!bucket) throw new InputError(`${path}: It names no bucket. Write it like gs://bucket/folder/*.csv.`);
  return [bucket, name];
}

const folderEntry = (path: string): FileEntry => ({ path, identity: path });

function fileEntry({ bucket, name, metadata }: File): FileEntry {
  const path = `gs://${bucket.name}/${name}`;
  async function* download(): AsyncGenerator<Buffer> {
    try {
      // The bytes as they are stored, so that the client can verify their checksum.
      yield* bucket.file(name, { generation: metadata.generation }).createReadStream({ decompress: false });
    } catch (error) {
      if (statusOf(error) !== 404) throw failure(path, error);
      throw new ServiceError(`${path}: It was replaced or deleted during the load. Run the load again.`);
    }
  }
  const file = { path, source: path, size: Number(metadata.size), open: () => OpenFile.from(download()) };
  return { path, identity: path, file };
}

const statusOf = (error: unknown): unknown => (error as { code?: unknown }).code;

function failure(path: string, error: unknown): StarformError {
  const status = statusOf(error);
  if (status === 404) return new InputError(`${path}: There is no such bucket.`);
  const remedy =
    status === 403
      ? "Grant this account roles/storage.objectViewer on the bucket."
      : status === 401 || /credentials|invalid_grant/.test(messageOf(error))
        ? SIGN_IN_REMEDY
        : "Check the network, and STARFORM_STORAGE_ENDPOINT if it is set.";
  return new ServiceError(`${path}: Cloud Storage: ${messageOf(error)}\n${remedy}`);
}
