/** Which files a table with no key reads. test/python/test_new_files.py has whole runs, with their rows and commits. */
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { mkdirSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { formerMatcher } from "../../../engine/files/former-glob.ts";
import { type FileWork, planLoad } from "../../../engine/files/index.ts";
import { bucketsDirectory } from "../../../local/paths.ts";
import type { Manifest } from "../../../manifest/manifest.ts";
import { namedParameters } from "../../../stores/bigquery/parameters.ts";
import { recordedCall, runOf } from "../../engine/support.ts";
import { uniqueName, useServers } from "../../support/servers.ts";
import { TestWarehouse } from "../../support/warehouse.ts";
import { manifestIn } from "../pipelines/support.ts";

const SCHEMA = `facts: [{ name: payment, source: { files: "{dt}/*" }, schema: [{ name: amount, type: INTEGER }] }]`;

describe("the new files of a table with no key", () => {
  useServers();
  let warehouse: TestWarehouse;
  let manifest: Manifest;
  let folder: string;
  /** The folder, as the pipeline is given it. */
  let base: string;
  let loads = 0;

  before(async () => {
    warehouse = await TestWarehouse.create(SCHEMA);
    await warehouse.client.merge("payment");
  });
  after(() => Promise.all([warehouse.client.close(), warehouse.stores.mysql.close()]));
  beforeEach(() => {
    const name = uniqueName();
    [base, folder] = [`gs://${name}`, join(bucketsDirectory(process.env.STARFORM_LOCAL_SERVERS!), name)];
    manifest = manifestIn(warehouse, "payment");
  });

  /** A file's clock is coarser than the process's. This waits until a new file is dated after `time`, and gives that date. */
  function fileTimeAfter(time: number): number {
    const probe = `${folder}.clock`;
    do writeFileSync(probe, "");
    while (statSync(probe).mtimeMs <= time + 1);
    return Math.floor(statSync(probe).mtimeMs);
  }

  /** It lies between the times of the files that were written before it, and those of the files written after it. */
  function now(): string {
    const time = fileTimeAfter(Date.now());
    fileTimeAfter(time);
    return new Date(time).toISOString();
  }

  function put(name: string, content: string): void {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }

  async function addEvent(event: string, source: string, stagedAt: string, note = "hash"): Promise<void> {
    await warehouse.stores.bigquery.client.execute(
      `INSERT INTO facts._starform_loads (table_name, load_id, event, recorded_at, staged_at, source, content_hash)
      VALUES ('payment', ${++loads}, '${event}', CURRENT_TIMESTAMP(), @time, @source, @note)`,
      namedParameters({ time: ["TIMESTAMP", stagedAt], source: ["STRING", source], note: ["STRING", note] }),
    );
  }

  /** Plans a run of that day in June, and commits it if it has files. */
  async function run(day: number, pattern = "*", { commits = true, isDated = true } = {}) {
    const [call, startedAt] = [recordedCall(), now()];
    const facts = { ...runOf(manifest, startedAt), time: `2022-06-0${day}T00:00:00Z`, isDated };
    const source = await planLoad(facts, { pattern: `${base}/${pattern}` }, call);
    const short = (text: string) => text.replaceAll(`${base}/`, "");
    const files = call.items.map(({ item }) => short((item as FileWork).file.path));
    if (commits && files.length > 0) await addEvent("committed", source, startedAt);
    return { files, source: short(source), notices: call.notices.map(short).join("\n") };
  }

  const runOfRelease2 = (day: number, pattern: string) =>
    addEvent("committed", `run 2022-06-0${day} ${base}/${pattern}`, now());

  for (const place of ["a bucket", "the disk"]) {
    it(`are read once from ${place}, and refused if they change beside others that do not`, async () => {
      if (place === "the disk") base = folder;
      put("a", "10");
      put("empty", "");
      assert.deepEqual((await run(1, "*", { commits: false })).files, ["a", "empty"]);
      assert.deepEqual((await run(1)).files, ["a", "empty"]);
      // A copy with a new time is the same file. Equal rows in another file are new, as are those of one that was empty.
      put("a", "10");
      put("b", "10");
      put("empty", "1");
      const { files, notices } = await run(1);
      assert.deepEqual([files, notices], [["b", "empty"], "Skipped 1 file that payment has already loaded."]);
      put("b", "10\n5");
      await assert.rejects(run(2), { message: new RegExp(`^${base}/b was already loaded with other rows`) });
    });
  }

  it("include a file that is overwritten on a later day, with a warning", async () => {
    put("today", "1");
    put("empty", "");
    await run(1);
    put("today", "2");
    await assert.rejects(run(1), /today was already loaded with other rows/);
    const { files, notices } = await run(2);
    assert.deepEqual(files, ["empty", "today"]);
    assert.match(notices, /^today has changed since it was loaded/);
  });

  it("leave out a file that `starform load` took, or that an earlier image recorded", async () => {
    for (const name of ["loaded", "recorded", "new"]) put(name, "123456789");
    await addEvent("committed", `${base}/loaded`, now());
    const stagedAt = now();
    await addEvent("committed", "files 2022-06-01 hash", stagedAt);
    // This is the CRC-32C of those bytes, which Beam took from Cloud Storage.
    await addEvent("file", `file ${base}/recorded`, stagedAt, "2022-06-01 4waSgw== 9@1654041600.0");
    const { files, source } = await run(2);
    const hash = createHash("sha256").update(`{'${base}/new': '4waSgw=='}`).digest("hex");
    assert.deepEqual([files, source], [["new"], `files 2022-06-02 ${hash}`]);
    const [recorded] = await warehouse.stores.bigquery.client.query(
      `SELECT content_hash FROM facts._starform_loads WHERE source = 'file ${base}/new'`,
    );
    assert.match(String(recorded?.content_hash), /^2022-06-02 4waSgw== 9@\d{10}\.\d{1,3}$/);
  });

  it("leave out what version 0.2.0 read, but not what its rules skipped", async () => {
    put("top.csv", "1");
    put("sub/deep.csv", "2");
    await runOfRelease2(1, "**/*.csv");
    put("sub/later.csv", "3");
    const { files, notices } = await run(2, "**/*.csv");
    assert.deepEqual(files, ["sub/later.csv", "top.csv"]);
    assert.match(notices, /^Earlier versions of this pipeline skipped top.csv, which this run loads/);
    assert.deepEqual((await run(3, "**/*.csv")).files, []);
  });

  it("add to a day of version 0.2.0 only what it skipped, and then compare that day as a whole", async () => {
    for (const name of ["in/a", "in/k=1/b", "in/sub/c"]) put(name, name);
    await runOfRelease2(1, "in");
    put("in/late", "4");
    const first = await run(1, "in");
    assert.deepEqual(first.files, ["in/sub/c"]);
    assert.match(first.notices, /This day was loaded before in\/late was written, which this run leaves out/);
    const { files, source } = await run(1, "in", { commits: false });
    assert.deepEqual([files, source], [["in/a", "in/k=1/b", "in/late"], "run 2022-06-01 in"]);
  });

  it("are, under a manifest of version 0.2.0, only those that it read", async () => {
    for (const name of ["in/a", "in/sub/b"]) put(name, name);
    const present = manifest;
    manifest = { ...manifest, pipeline: { ...manifest.pipeline, loadedFiles: undefined } };
    const { files, notices } = await run(1, "in/");
    assert.deepEqual(files, ["in/a"]);
    assert.match(notices, /^in\/sub\/b will not be loaded until `pulumi up`/);
    manifest = present;
    assert.deepEqual((await run(2, "in/")).files, ["in/sub/b"]);
  });

  it("leave out a loaded file that was moved to a subfolder", async () => {
    put("in/a", "1");
    await run(1, "in/");
    put("in/done/b", "1");
    renameSync(join(folder, "in/a"), join(folder, "in/done/a"));
    const { files, notices } = await run(2, "in/");
    assert.deepEqual(files, ["in/done/b"]);
    assert.match(notices, /^in\/done\/a has the name and the bytes of in\/a, which was already loaded/);
    assert.equal((await run(3, "in/")).notices, "Skipped 2 files that payment has already loaded.");
  });

  it("are refused in a subfolder that may be the archive of what version 0.2.0 loaded", async () => {
    const undated = (day: number, pattern: string) => run(day, pattern, { isDated: false });
    put("in/missed/a", "1");
    await runOfRelease2(1, "in/");
    put("in/done/b", "2");
    put("in/c", "3");
    await assert.rejects(undated(2, "in/"), /did not look at \S+in\/done\/b and 1 other file, .* nothing was loaded/);
    rmSync(join(folder, "in/done"), { recursive: true });
    assert.deepEqual((await undated(2, "in/missed/*")).files, ["in/missed/a"]);
    assert.deepEqual((await undated(2, "in/")).files, ["in/c"]);
    put("in/new/d", "4");
    assert.deepEqual((await undated(3, "in/")).files, ["in/new/d"]);
  });

  it("know what earlier versions matched", () => {
    const paths = ["in/a.csv", "in/b.tsv", "in/k=1/c.csv", "in/x/d.csv"];
    const matched = (pattern: string) => paths.filter(formerMatcher(pattern)).map((path) => path.at(-5));
    const cases = { in: "abc", "in/": "abc", "in/*": "ab", "in/**": "abcd", "in/**/*.csv": "cd", "in/**.csv": "acd" };
    const more = { "in/*.{csv,tsv}": "", "in/[!a].?sv": "b", "in/[a-b].*": "ab", "in/a.csv": "a" };
    for (const [pattern, names] of Object.entries({ ...cases, ...more }))
      assert.equal(matched(pattern).join(""), names, pattern);
  });
});
