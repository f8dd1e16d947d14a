import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { Storage } from "@google-cloud/storage";
import { reopened } from "../../../engine/files/find.ts";
import { type FileWork, listFiles, planLoad, settleParts, surveyPart } from "../../../engine/files/index.ts";
import type { SurveyWork } from "../../../engine/files/index.ts";
import { readingOf } from "../../../engine/files/read.ts";
import type { Run } from "../../../engine/run.ts";
import { bucketsDirectory } from "../../../local/paths.ts";
import { fileInput } from "../../../rows/files/input.ts";
import { googleAuth } from "../../../stores/credentials.ts";
import { checked, manifestOfSchema, recordedCall, runOf } from "../../engine/support.ts";
import { HttpFaultProxy } from "../../support/fault-proxy.ts";
import { uniqueName, useServers } from "../../support/servers.ts";

const SCHEMA = `
facts:
  - name: sale
    unique_key: [id]
    source: { files: "*" }
    schema: [{ name: id, type: INTEGER }, { name: day, type: DATE }]
`;

describe("the files of a pipeline", () => {
  useServers();
  let proxy: HttpFaultProxy;
  let endpoint: string;
  let run: Run;
  let bucket: string;
  let folder: string;

  before(async () => {
    endpoint = process.env.STARFORM_STORAGE_ENDPOINT!;
    proxy = await HttpFaultProxy.start(endpoint);
    process.env.STARFORM_STORAGE_ENDPOINT = proxy.endpoint;
  });
  after(() => {
    process.env.STARFORM_STORAGE_ENDPOINT = endpoint;
    return proxy.close();
  });
  beforeEach(() => {
    const name = uniqueName();
    [bucket, folder] = [`gs://${name}`, join(bucketsDirectory(process.env.STARFORM_LOCAL_SERVERS!), name)];
    mkdirSync(folder);
    run = runOf(manifestOfSchema(SCHEMA, "sale"));
    proxy.reset();
  });

  function put(name: string, content: string | Buffer = ""): void {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }

  async function listed(pattern: string): Promise<unknown[]> {
    const call = recordedCall();
    await listFiles(run, { pattern }, call);
    return call.items.map(({ item }) => item);
  }

  async function planned<Work = FileWork>(pattern: string, partBytes?: number): Promise<Work[]> {
    const call = recordedCall();
    await planLoad(run, { pattern, partBytes }, call);
    return call.items.map(({ item }) => JSON.parse(JSON.stringify(item)) as Work);
  }

  it("are those that a load takes, on the disk and in a bucket, which is listed as seldom as it can be", async () => {
    const names = ["2024/b.csv", "2024/x/c.csv", "a.csv", "ab.tsv", "k=1/d.csv"];
    for (const name of [...names, "_SUCCESS", "_tmp/e.csv", "2024/.f.csv"]) put(`in/${name}`);
    put("in_other/g.csv");
    put("in/empty/.folder-object");
    const csv = names.filter((name) => name.endsWith(".csv"));
    const cases: [pattern: string, found: string[], requests: number][] = [
      ["in/", names, 1],
      ["in", names, 3],
      ["in/**", names, 1],
      ["in/**/*.csv", csv, 1],
      ["in/**.csv", csv, 1],
      ["in/*.csv", ["a.csv"], 1],
      ["in/*/*.csv", ["2024/b.csv", "k=1/d.csv"], 1],
      ["in/*/x/*", ["2024/x/c.csv"], 4],
      ["in/*.{csv,tsv}", ["a.csv", "ab.tsv"], 1],
      ["in/{2024,k=1}/?.csv", ["2024/b.csv", "k=1/d.csv"], 1],
      ["in/_t*/*", ["_tmp/e.csv"], 1],
      ["in/a.csv", ["a.csv"], 1],
    ];
    for (const [pattern, found, requests] of cases) {
      proxy.reset();
      for (const base of [folder, bucket]) {
        const paths = found.map((name) => `${base}/in/${name}`);
        assert.deepEqual(await listed(`${base}/${pattern}`), paths, pattern);
      }
      assert.equal(proxy.requests.length, requests, pattern);
    }
    await assert.rejects(listed(`${bucket}/in/2024?b.csv`), { message: `No file matches ${bucket}/in/2024?b.csv.` });
    put("in/_delta_log/0.json");
    await assert.rejects(listed(`${bucket}/in/`), /in\/: It is a Delta Lake table/);
  });

  it("are found on every page of a listing", async () => {
    const names = Array.from({ length: 1001 }, (_, number) => `many/${1000 + number}`);
    for (const name of names) put(name);
    const paths = names.map((name) => `${bucket}/${name}`);
    assert.deepEqual(await listed(`${bucket}/many/`), paths);
    assert.equal(proxy.requests.length, 2);
  });

  it("may be absent with if_present, unless the bucket is, or may not be listed", async () => {
    await assert.rejects(planned(`${bucket}/*`), { name: "InputError", message: `No file matches ${bucket}/*.` });
    run = { ...run, parameters: { if_present: "true" } };
    assert.deepEqual(await planned(`${bucket}/*`), []);
    await assert.rejects(planned(`${bucket}-x/*`), { message: `The bucket of ${bucket}-x/* does not exist.` });
    proxy.inject({ fault: { status: 403, reason: "forbidden" } });
    await assert.rejects(planned(`${bucket}/*`), {
      name: "InputError",
      message: `The workers' account may not list ${bucket}/*. Give it roles/storage.objectViewer on the bucket.`,
    });
  });

  it("give the same staged rows, dead letters and notices in ranges of an object as whole", async () => {
    const lines = Array.from({ length: 40 }, (_, id) => `{"id":${id},"day":"01/02/2024"}`);
    put("a", '{"id":0}');
    put("b", [...lines, "{", '{"id":7,"day":"31/01/2024"}'].join("\n"));
    const [, whole] = await planned(`${bucket}/*`);
    const wholeCall = recordedCall();
    const { rows, letters } = await checked(run, { work: whole! }, wholeCall);
    assert.deepEqual([rows.length, rows[0]?.day, letters[0]?._starform_rejected.line], [41, "2024-02-01", 41]);

    const [small, ...parts] = await planned<SurveyWork>(`${bucket}/*`, 300);
    assert.deepEqual([small?.kind, parts.length], ["file", 4]);
    proxy.reset();
    const surveys = await Promise.all(parts.map((work) => surveyPart(run, { work })));
    const call = recordedCall();
    await settleParts(run, { whole: parts[0]!.whole, surveys }, call);
    const outcomes = [];
    for (const { item } of call.items) outcomes.push(await checked(run, { work: item as FileWork }, recordedCall()));
    assert.deepEqual(
      [outcomes.flatMap((each) => each.rows), outcomes.flatMap((each) => each.letters), call.notices],
      [rows, letters, wholeCall.notices],
    );
    assert.equal(proxy.requests.length, 2 * parts.length);

    put("b", "{}");
    await assert.rejects(surveyPart(run, { work: parts[1]! }), /It was replaced or deleted during the load/);
  });

  it("are read as they are stored, even if Cloud Storage would unzip them", async () => {
    const storage = new Storage({ projectId: "-", apiEndpoint: endpoint, authClient: googleAuth("-", endpoint) });
    for (const [id, contentType] of ["application/json", "application/gzip"].entries()) {
      const options = { resumable: false, metadata: { contentType, contentEncoding: "gzip" } };
      await storage
        .bucket(bucket)
        .file(`${id}`)
        .save(gzipSync(`{"id":${id}}`), options);
    }
    const ids = [];
    for (const work of await planned(`${bucket}/*`))
      ids.push((await checked(run, { work }, recordedCall())).rows[0]?.id);
    assert.deepEqual(ids.map(Number), [0, 1]);
  });

  it("are read in ranges, anew for each pass, if they are too large to keep on a worker's disk", async () => {
    const days = ["01/02/2024", ...Array.from({ length: 20_000 }, () => ""), "31/01/2024"];
    const text = `id,day\n${days.map((day, id) => `${id},${day}\n`).join("")}`;
    put("a.csv", gzipSync(text));
    const [work] = await planned(`${bucket}/*`);
    const file = await reopened(run, work!.file, 1);
    proxy.reset();
    const reading = readingOf(run, file);
    const records = (await Array.fromAsync(fileInput(file).read(reading))).flat();
    assert.deepEqual([records.length, reading.options.dateOrder], [days.length, "dmy"]);
    // Two look at the start of the file, packed and unpacked, and two are the passes that its dates need.
    assert.equal(proxy.requests.length, 4);
  });
});
