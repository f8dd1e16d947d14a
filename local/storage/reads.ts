/** Describing, listing and downloading objects. */
import { createReadStream } from "node:fs";
import { posix } from "node:path";
import { pipeline } from "node:stream";
import { createGunzip } from "node:zlib";
import { type Answer, type Call, json, Refusal } from "./http.ts";
import { type Buckets, compareNames, type ObjectAddress, type StoredObject } from "./objects.ts";

const MOST_IN_A_PAGE = 1000;
const DEFAULT_TYPE = "application/octet-stream";

export function requireBucket(buckets: Buckets, bucket: string): void {
  if (!buckets.has(bucket)) throw new Refusal(404, "notFound", "The specified bucket does not exist.");
}

/** As in a bucket without versioning, an earlier generation is gone. */
export function requireObject(buckets: Buckets, place: ObjectAddress, generation?: string | null): StoredObject {
  requireBucket(buckets, place.bucket);
  const object = buckets.find(place);
  if (object && (!generation || generation === object.generation)) return object;
  throw new Refusal(404, "notFound", `No such object: ${place.bucket}/${place.name}`);
}

/** Generation 0 means that there is no such object. */
export function requireGeneration(object: StoredObject | undefined, wanted: string | null): void {
  if (wanted === null || wanted === (object?.generation ?? "0")) return;
  throw new Refusal(412, "conditionNotMet", "At least one of the pre-conditions you specified did not hold.");
}

export async function describe(buckets: Buckets, object: StoredObject, { origin }: URL): Promise<object> {
  const { bucket, name, size, generation } = object;
  const path = `storage/v1/b/${bucket}/o/${encodeURIComponent(name)}`;
  const time = new Date(Number(generation) / 1000).toISOString();
  return {
    kind: "storage#object",
    id: `${bucket}/${name}/${generation}`,
    selfLink: `${origin}/${path}`,
    mediaLink: `${origin}/download/${path}?generation=${generation}&alt=media`,
    bucket,
    name,
    size: String(size),
    metageneration: "1",
    etag: generation,
    storageClass: "STANDARD",
    timeCreated: time,
    updated: time,
    contentType: DEFAULT_TYPE,
    ...(await buckets.notes(object)),
  };
}

export async function list(buckets: Buckets, bucket: string, url: URL): Promise<Answer> {
  requireBucket(buckets, bucket);
  const query: Partial<Record<string, string>> = Object.fromEntries(url.searchParams);
  const { prefix = "", delimiter, startOffset = "", endOffset, matchGlob, pageToken = "", maxResults } = query;
  const after = Buffer.from(pageToken, "base64url").toString();
  const folderOf = (name: string): string | undefined => {
    const at = delimiter ? name.indexOf(delimiter, prefix.length) : -1;
    return delimiter && at >= 0 ? name.slice(0, at + delimiter.length) : undefined;
  };
  const names = buckets
    .names(bucket, prefix)
    .filter((name) => compareNames(name, startOffset) >= 0 && (!endOffset || compareNames(name, endOffset) < 0))
    .filter((name) => !matchGlob || posix.matchesGlob(name, matchGlob));
  const left = [...new Set(names.map((name) => folderOf(name) ?? name))].filter((e) => compareNames(e, after) > 0);
  const page = left.slice(0, Math.min(Number(maxResults) || MOST_IN_A_PAGE, MOST_IN_A_PAGE));
  const prefixes = page.filter(folderOf);
  const items: object[] = [];
  for (const name of page) {
    const object = !folderOf(name) && buckets.find({ bucket, name });
    if (object) items.push(await describe(buckets, object, url));
  }
  return json({
    kind: "storage#objects",
    ...(left.length > page.length && { nextPageToken: Buffer.from(page.at(-1) ?? "").toString("base64url") }),
    ...(prefixes.length > 0 && { prefixes }),
    ...(items.length > 0 && { items }),
  });
}

export async function download(buckets: Buckets, object: StoredObject, call: Call): Promise<Answer> {
  const { contentType = DEFAULT_TYPE, contentEncoding, cacheControl, crc32c, md5Hash } = await buckets.notes(object);
  const { path, size, generation } = object;
  const about = {
    "content-type": contentType,
    "x-goog-generation": generation,
    "x-goog-metageneration": "1",
    "x-goog-hash": `crc32c=${crc32c},md5=${md5Hash}`,
    "x-goog-stored-content-encoding": contentEncoding ?? "identity",
    "x-goog-stored-content-length": String(size),
  };
  const takesGzip = call.headers["accept-encoding"]?.includes("gzip") || cacheControl?.includes("no-transform");
  if (contentEncoding === "gzip" && !takesGzip) {
    // Google unpacks such an object, and then ignores a range.
    const headers = { ...about, "x-guploader-response-body-transformations": "gunzipped" };
    return { status: 200, headers, body: pipeline(createReadStream(path), createGunzip(), () => undefined) };
  }
  const headers = { ...about, ...(contentEncoding && { "content-encoding": contentEncoding }) };
  const [, from, to] = /^bytes=(\d*)-(\d*)$/.exec(call.headers.range ?? "") ?? [];
  if (!from && !to) {
    return { status: 200, headers: { ...headers, "content-length": String(size) }, body: createReadStream(path) };
  }
  const start = from ? Number(from) : Math.max(0, size - Number(to));
  const end = from && to ? Math.min(Number(to), size - 1) : size - 1;
  if (start > end) throw new Refusal(416, "requestedRangeNotSatisfiable", "Request range not satisfiable");
  return {
    status: 206,
    headers: { ...headers, "content-range": `bytes ${start}-${end}/${size}`, "content-length": `${end - start + 1}` },
    body: createReadStream(path, { start, end }),
  };
}
