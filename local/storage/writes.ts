/** Uploading and copying objects. */
import { randomUUID } from "node:crypto";
import { createWriteStream, rmSync, statSync } from "node:fs";
import { copyFile, writeFile } from "node:fs/promises";
import { buffer } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { type Answer, type Call, json, parseJson, partsOf, Refusal } from "./http.ts";
import {
  type Attributes,
  type Buckets,
  type Hashes,
  hashesOf,
  type ObjectAddress,
  type StoredObject,
} from "./objects.ts";
import { describe, requireGeneration } from "./reads.ts";

type Declared = Attributes & Partial<Hashes & Pick<ObjectAddress, "name">>;

interface Upload {
  readonly place: ObjectAddress;
  readonly declared: Declared;
  /** Of the request that began it, which has the precondition. */
  readonly url: URL;
  readonly draft: string;
  finished?: Promise<object>;
}

export class Writes {
  readonly #buckets: Buckets;
  readonly #resumable = new Map<string, Upload>();

  constructor(buckets: Buckets) {
    this.#buckets = buckets;
  }

  async upload(bucket: string, call: Call): Promise<Answer> {
    const { url, headers } = call;
    const id = url.searchParams.get("upload_id");
    if (id) return this.#resume(id, call);
    const type = url.searchParams.get("uploadType");
    const body = await buffer(call.body);
    if (type === "resumable") {
      const declared = { contentType: headers["x-upload-content-type"], ...parseJson<Declared>(body) };
      const location = new URL(url);
      const session = randomUUID();
      location.searchParams.set("upload_id", session);
      this.#resumable.set(session, this.#begin(bucket, declared, url));
      return { status: 200, headers: { location: location.href } };
    }
    const [about, content] =
      type === "multipart" ? partsOf(headers["content-type"], body) : [undefined, { headers, body }];
    if (!content) throw new Refusal(400, "invalid", "A multipart upload must have two parts.");
    const declared = { contentType: content.headers["content-type"], ...(about && parseJson<Declared>(about.body)) };
    const upload = this.#begin(bucket, declared, url);
    await writeFile(upload.draft, content.body);
    return json(await this.#finish(upload));
  }

  async copy(source: StoredObject, place: ObjectAddress, { url, body }: Call): Promise<object> {
    const declared = { ...(await this.#buckets.notes(source)), ...parseJson<Declared>(await buffer(body)) };
    const draft = this.#buckets.draft();
    await copyFile(source.path, draft);
    return this.#finish({ place, declared, url, draft });
  }

  #begin(bucket: string, declared: Declared, url: URL): Upload {
    const name = url.searchParams.get("name") ?? declared.name;
    if (!name) throw new Refusal(400, "required", "Required");
    return { place: { bucket, name }, declared, url, draft: this.#buckets.draft() };
  }

  /** Takes one chunk, or with no range, says how much has arrived. */
  async #resume(id: string, { method, headers, body }: Call): Promise<Answer> {
    const upload = this.#resumable.get(id);
    if (!upload) throw new Refusal(404, "notFound", "No such upload.");
    if (upload.finished) return json(await upload.finished);
    if (method === "DELETE") {
      this.#resumable.delete(id);
      rmSync(upload.draft);
      return { status: 499 };
    }
    const [, from, to, total] = /^bytes (?:(\d+)-(-?\d+|\*)|\*)\/(\d+|\*)$/.exec(
      headers["content-range"] ?? "bytes 0-*/*",
    ) ?? [undefined];
    if (!total || Number(from) > statSync(upload.draft).size) {
      throw new Refusal(400, "invalid", "The Content-Range does not follow what has been uploaded.");
    }
    if (from) await pipeline(body, createWriteStream(upload.draft, { flags: "r+", start: Number(from) }));
    const { size } = statSync(upload.draft);
    if (to === "*" || Number(total) === size) return json(await (upload.finished = this.#finish(upload)));
    return { status: 308, headers: size > 0 ? { range: `bytes=0-${size - 1}` } : {} };
  }

  async #finish({ place, declared, url, draft }: Upload): Promise<object> {
    try {
      const hashes = await hashesOf(draft);
      for (const hash of ["crc32c", "md5Hash"] as const) {
        if (declared[hash] && declared[hash] !== hashes[hash]) {
          throw new Refusal(400, "invalid", `Provided ${hash} "${declared[hash]}" doesn't match "${hashes[hash]}".`);
        }
      }
      requireGeneration(this.#buckets.find(place), url.searchParams.get("ifGenerationMatch"));
      const { contentType, cacheControl, metadata } = declared;
      const contentEncoding = url.searchParams.get("contentEncoding") ?? declared.contentEncoding;
      const notes = { contentType, contentEncoding, cacheControl, metadata, ...hashes };
      return await describe(this.#buckets, this.#buckets.publish(draft, place, notes), url);
    } finally {
      rmSync(draft, { force: true });
    }
  }
}
