/** The buckets' contents. `gs://b/x` is the file `b/x`, whoever wrote it, so nothing here is remembered but by the files. */
import { createHash, randomUUID } from "node:crypto";
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { readJsonIfPresent } from "../../stack/read-file.ts";
import { writeAtomically } from "../files.ts";
import { bucketsDirectory } from "../paths.ts";
import { Refusal } from "./http.ts";

/** The file that stands for an object whose name ends in a slash, as Google's console makes for a folder. */
const FOLDER_OBJECT = ".folder-object";

export interface ObjectAddress {
  readonly bucket: string;
  readonly name: string;
}

/** What a client may say of an object. */
export interface Attributes {
  readonly contentType?: string;
  readonly contentEncoding?: string;
  readonly cacheControl?: string;
  readonly metadata?: Readonly<Record<string, string>>;
}

export interface Hashes {
  readonly md5Hash: string;
  readonly crc32c: string;
}

export interface StoredObject extends ObjectAddress {
  readonly path: string;
  readonly size: number;
  /** When the file last changed, in microseconds. Unlike its date, a copy cannot carry this along. */
  readonly generation: string;
}

/** What a file cannot hold. It is void once the file is of another generation. */
interface Notes extends Attributes, Hashes {
  readonly generation: string;
}

export class Buckets {
  readonly #root: string;
  readonly #own: string;

  constructor(servers: string) {
    this.#root = bucketsDirectory(servers);
    this.#own = join(servers, "storage");
    fs.rmSync(join(this.#own, "drafts"), { recursive: true, force: true });
    for (const folder of [this.#root, join(this.#own, "drafts")]) fs.mkdirSync(folder, { recursive: true });
  }

  has(bucket: string): boolean {
    return statOf(this.#folder(bucket))?.isDirectory() ?? false;
  }

  create(bucket: string): void {
    fs.mkdirSync(this.#folder(bucket), { recursive: true });
  }

  /** In the order of their UTF-8 bytes, as Google lists them. */
  names(bucket: string, prefix: string): string[] {
    const walk = (folder: string): string[] =>
      fs.readdirSync(join(this.#folder(bucket), folder), { withFileTypes: true }).flatMap((entry) => {
        const name = folder + (entry.name === FOLDER_OBJECT ? "" : entry.name);
        const kind = entry.isSymbolicLink() ? statOf(join(entry.parentPath, entry.name)) : entry;
        if (kind?.isFile()) return name.startsWith(prefix) ? [name] : [];
        const mayMatch = name.startsWith(prefix) || prefix.startsWith(`${name}/`);
        return kind?.isDirectory() && mayMatch ? walk(`${name}/`) : [];
      });
    return walk("").sort(compareNames);
  }

  find(place: ObjectAddress): StoredObject | undefined {
    const path = this.#path(place);
    const status = path && statOf(path);
    if (!status || !status.isFile()) return undefined;
    const { bucket, name } = place;
    return { bucket, name, path, size: Number(status.size), generation: String(status.ctimeNs / 1000n) };
  }

  async notes(object: StoredObject): Promise<Notes> {
    const kept = readJsonIfPresent<Notes>(this.#notesFile(object));
    if (kept?.generation === object.generation) return kept;
    const notes = { ...(await hashesOf(object.path)), generation: object.generation };
    if (this.find(object)?.generation === object.generation) this.#note(object, notes);
    return notes;
  }

  /** A new, empty file outside every bucket, so that nobody sees half an object. */
  draft(): string {
    const path = join(this.#own, "drafts", randomUUID());
    fs.writeFileSync(path, "");
    return path;
  }

  /** Makes a draft the object, and the bucket too if need be. */
  publish(draft: string, place: ObjectAddress, notes: Attributes & Hashes): StoredObject {
    const path = this.#path(place);
    const before = this.find(place)?.generation;
    const unfit = new Refusal(400, "invalid", `A local bucket is a folder, which cannot hold "${place.name}".`);
    if (!path) throw unfit;
    try {
      fs.mkdirSync(dirname(path), { recursive: true });
      fs.renameSync(draft, path);
    } catch (error) {
      const { code = "" } = error as NodeJS.ErrnoException;
      throw ["EEXIST", "EISDIR", "ENOTDIR", "ENAMETOOLONG"].includes(code) ? unfit : error;
    }
    // A file system's clock is coarse enough to give two writes one time.
    while (this.find(place)?.generation === before) fs.utimesSync(path, new Date(), new Date());
    const object = this.find(place) as StoredObject;
    this.#note(object, { ...notes, generation: object.generation });
    return object;
  }

  remove(object: StoredObject): void {
    fs.rmSync(object.path);
    fs.rmSync(this.#notesFile(object), { force: true });
    const top = this.#folder(object.bucket);
    for (let folder = dirname(object.path); folder !== top; folder = dirname(folder)) {
      if (fs.lstatSync(folder).isSymbolicLink() || fs.readdirSync(folder).length > 0) return;
      fs.rmdirSync(folder);
    }
  }

  #note(place: ObjectAddress, notes: Notes): void {
    writeAtomically(this.#notesFile(place), JSON.stringify(notes));
  }

  #notesFile({ bucket, name }: ObjectAddress): string {
    return join(this.#own, "notes", createHash("sha256").update(`${bucket}/${name}`).digest("hex"));
  }

  #folder(bucket: string): string {
    if (!/^[a-z0-9][a-z0-9._-]*$/.test(bucket)) throw new Refusal(400, "invalid", `Invalid bucket name: '${bucket}'`);
    return join(this.#root, bucket);
  }

  /** Nothing, if no file can have that name. */
  #path({ bucket, name }: ObjectAddress): string | undefined {
    const steps = name.replace(/\/$/, `/${FOLDER_OBJECT}`).split("/");
    return steps.some((step) => /^\.{0,2}$|\0/.test(step)) ? undefined : join(this.#folder(bucket), ...steps);
  }
}

export function compareNames(a: string, b: string): number {
  return Buffer.compare(Buffer.from(a), Buffer.from(b));
}

export async function hashesOf(path: string): Promise<Hashes> {
  // Loaded on first use, so that the servers start no later.
  const { CRC32C } = await import("@google-cloud/storage");
  const [md5, crc] = [createHash("md5"), new CRC32C()];
  for await (const chunk of fs.createReadStream(path) as AsyncIterable<Buffer>) {
    md5.update(chunk);
    crc.update(chunk);
  }
  return { md5Hash: md5.digest("base64"), crc32c: crc.toString() };
}

function statOf(path: string): fs.BigIntStats | undefined {
  return fs.existsSync(path) ? fs.statSync(path, { bigint: true, throwIfNoEntry: false }) : undefined;
}
