import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { digestOf, manifestUrl } from "../../scripts/registry.ts";
import { REPOSITORY } from "../support/cli.ts";

const OCI_INDEX = "application/vnd.oci.image.index.v1+json";
const DOCKER_LIST = "application/vnd.docker.distribution.manifest.list.v2+json";
const DOCKER_IMAGE = "application/vnd.docker.distribution.manifest.v2+json";

interface Stored {
  readonly type: string;
  readonly body: string;
  /** Its header, where that is not the body's digest. Null: it has none. */
  readonly claimed?: string | null;
}

const sha256 = (text: string): string => `sha256:${createHash("sha256").update(text).digest("hex")}`;

/** Indented, so that a digest of the parsed and rewritten JSON would differ. */
const index = (type: string, ...architectures: string[]): Stored => {
  const manifests = architectures.map((architecture) => ({ platform: { os: "linux", architecture } }));
  return { type, body: JSON.stringify({ schemaVersion: 2, mediaType: type, manifests }, undefined, 3) };
};

describe("pinning the base images", () => {
  /** By `name:tag`. Those under `open/` need no token. */
  const stored = new Map<string, Stored>();
  const folder = mkdtempSync(join(tmpdir(), "starform-pin-"));
  const server = createServer(answer);
  let host: string;

  function answer({ url = "", headers }: IncomingMessage, response: ServerResponse): unknown {
    const { pathname, searchParams } = new URL(url, `http://${host}`);
    if (pathname === "/token") {
      const token = `${searchParams.get("service")} ${searchParams.get("scope")}`;
      return response.end(JSON.stringify(token.includes("gcr.io") ? { access_token: token } : { token }));
    }
    const [, name = "", tag] = /^\/v2\/(.+)\/manifests\/(.+)$/.exec(pathname) ?? [];
    const scope = `repository:${name}:pull`;
    if (!name.startsWith("open/") && headers.authorization !== `Bearer local ${scope}`) {
      const challenge = `Bearer realm="http://${host}/token",service="local",scope="${scope}"`;
      return response.writeHead(401, { "www-authenticate": challenge }).end();
    }
    const found = stored.get(`${name}:${tag}`);
    if (!found || (found.type.startsWith("application/") && !headers.accept?.includes(found.type)))
      return response.writeHead(404).end();
    const { type, body, claimed = sha256(body) } = found;
    return response
      .writeHead(200, { "content-type": type, ...(claimed && { "docker-content-digest": claimed }) })
      .end(body);
  }

  before(async () => {
    await once(server.listen(0, "127.0.0.1"), "listening");
    host = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  });
  after(() => {
    server.close().closeAllConnections();
    rmSync(folder, { recursive: true });
  });

  it("finds an image's registry as Docker does", () => {
    const urls = {
      "python:3.13-slim": "https://registry-1.docker.io/v2/library/python/manifests/3.13-slim",
      "apache/beam_python3.13_sdk:2.77.0":
        "https://registry-1.docker.io/v2/apache/beam_python3.13_sdk/manifests/2.77.0",
      "gcr.io/base/launcher": "https://gcr.io/v2/base/launcher/manifests/latest",
      "example.com:5000/a:1": "https://example.com:5000/v2/a/manifests/1",
    };
    for (const [image, url] of Object.entries(urls)) assert.equal(manifestUrl(image).href, url);
  });

  it("pins each image of the Dockerfile, again when its tag has moved, and none unless all are found", async () => {
    const images: string[] = [];
    // Each image is moved to this test's registry, so that no other is asked.
    const original = readFileSync(join(REPOSITORY, "pipelines/Dockerfile"), "utf8").replace(
      /(?<=^FROM |^COPY --from=)([^\s@]+)\S*/gm,
      (_, image: string) => (images.push(image), `${host}/${image}`),
    );
    const path = join(folder, "Dockerfile");
    writeFileSync(path, original);
    const pin = () => promisify(execFile)(process.execPath, [join(REPOSITORY, "scripts/pin-images.ts"), path]);
    assert.equal(images.length, 4);

    for (const other of ["arm64", "s390x"]) {
      const single = { type: DOCKER_IMAGE, body: `{"layers": ["${other}"]}` };
      const manifests = [
        index(OCI_INDEX, other, "amd64"),
        index(DOCKER_LIST, "amd64", other),
        single,
        index(OCI_INDEX, "amd64", other),
      ];
      images.forEach((image, at) => stored.set(image, manifests[at]!));
      await pin();
      const pinned = readFileSync(path, "utf8");
      assert.deepEqual(
        pinned.match(/@\S+/g),
        manifests.map(({ body }) => `@${sha256(body)}`),
      );
      assert.equal(pinned.replace(/@\S+/g, ""), original);
    }

    const before = readFileSync(path, "utf8");
    stored.set(images[0]!, index(OCI_INDEX, "amd64")).delete(images[2]!);
    await assert.rejects(pin(), {
      code: 1,
      stderr: /^Could not pin \S+launcher-base\S+, so .* is unchanged\. .* 404 Not Found\.\n$/,
    });
    assert.equal(readFileSync(path, "utf8"), before);
  });

  it("takes the body's digest from a registry that asks for no token and names none", async () => {
    const manifest = { ...index(OCI_INDEX, "amd64"), claimed: null };
    stored.set("open/image:1", manifest);
    assert.equal(await digestOf(`${host}/open/image:1`), sha256(manifest.body));
  });

  for (const [what, manifest, reason] of [
    [
      "a body that is not what its digest names",
      { ...index(OCI_INDEX, "amd64"), claimed: sha256("") },
      /but what it sent/,
    ],
    ["an index without Dataflow's platform", index(OCI_INDEX, "arm64"), /no image for linux\/amd64/],
    ["a proxy's page", { type: "text/html; charset=utf-8", body: "Sign in", claimed: null }, /is text\/html, and no/],
  ] as const) {
    it(`refuses ${what}`, async () => {
      stored.set("bad:1", manifest);
      await assert.rejects(digestOf(`${host}/bad:1`), reason);
    });
  }
});
