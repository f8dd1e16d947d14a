import assert from "node:assert/strict";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { createRequire } from "node:module";
import type { AddressInfo } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { bucketsDirectory } from "../../../local/paths.ts";
import { runTool } from "../../../stack/processes.ts";
import { REPOSITORY } from "../../support/cli.ts";
import { withDatastore } from "../../support/datastore.ts";
import { freshStores, useServers } from "../../support/servers.ts";
import { ensureWriters } from "../formats/support.ts";

const LARGE = "9007199254740993";
const FILES = ["a.csv", "a.ndjson", "a.xlsx", "bzip2.avro", "xz.avro", "lz4.parquet", "snappy.parquet"];

const WRITE_FILES = `
import fastavro, json, openpyxl, pyarrow, pyarrow.parquet
row = {"name": "東京", "n": ${LARGE}}
open("a.csv", "w", encoding="shift_jis").write("name,n\\n東京,${LARGE}\\n")
open("a.ndjson", "w").write(json.dumps(row))
book = openpyxl.Workbook()
for cells in (list(row), [str(value) for value in row.values()]):
    book.active.append(cells)
book.save("a.xlsx")
schema = {"type": "record", "name": "R", "fields": [{"name": "name", "type": "string"}, {"name": "n", "type": "long"}]}
for codec in ("bzip2", "xz"):
    with open(f"{codec}.avro", "wb") as file:
        fastavro.writer(file, schema, [row], codec)
for codec in ("lz4", "snappy"):
    pyarrow.parquet.write_table(pyarrow.Table.from_pylist([row]), f"{codec}.parquet", compression=codec)
`;

describe("a bundle, where no node_modules can be found", () => {
  useServers();
  const sqlAdmin = createServer((_, response) =>
    response.writeHead(403, { "content-type": "application/json" }).end('{"error": {"message": "Not for you."}}'),
  );
  let folder: string;
  let port: number;

  before(async () => {
    folder = mkdtempSync(join(tmpdir(), "starform-bundle-"));
    await once(sqlAdmin.listen(0, "127.0.0.1"), "listening");
    port = (sqlAdmin.address() as AddressInfo).port;
  });
  after(() => {
    sqlAdmin.close().closeAllConnections();
    rmSync(folder, { recursive: true });
  });

  /** Gives what it prints, and the hosts that it was refused. */
  async function runOnLoopback(...args: string[]): Promise<[string, string]> {
    const refused = join(folder, "refused");
    writeFileSync(refused, "");
    const env = { ...process.env, NODE_PATH: "", STARFORM_TEST_REFUSED: refused };
    const guard = `--require=${join(REPOSITORY, "test/support/loopback.cjs")}`;
    return [await runTool(process.execPath, [guard, ...args], { cwd: folder, env }), readFileSync(refused, "utf8")];
  }

  it("reads each format from a bucket, and reaches each store", async () => {
    const bundle = join(folder, "engine/main.cjs");
    const probe = join(import.meta.dirname, "bundle-probe.ts");
    await runTool(process.execPath, [join(REPOSITORY, "scripts/bundle-engine.js"), join(folder, "engine"), probe]);
    assert.throws(() => createRequire(bundle).resolve("mysql2"), { code: "MODULE_NOT_FOUND" });

    const stores = await freshStores();
    const bucket = join(bucketsDirectory(process.env.STARFORM_LOCAL_SERVERS ?? ""), stores.bigquery.project);
    mkdirSync(bucket, { recursive: true });
    await runTool((await ensureWriters()).python, ["-c", WRITE_FILES], { cwd: bucket });

    const task = {
      stores,
      pattern: `gs://${stores.bigquery.project}/*.*`,
      sqlAdmin: `http://127.0.0.1:${port}`,
      hasDatastore: withDatastore.isMet,
    };
    const [printed, refused] = await runOnLoopback(bundle, JSON.stringify(task));
    assert.equal(refused, "");
    assert.match(printed, /^\{.*\}$/, `It printed a warning: ${printed}`);
    assert.deepEqual(JSON.parse(printed), {
      files: Object.fromEntries(FILES.map((name) => [name, [["東京", LARGE]]])),
      bigquery: [{ n: LARGE }],
      mysql: [{ n: LARGE }],
      datastore: withDatastore.isMet ? LARGE : "loaded",
      connector: "Not for you.",
    });
  });

  // Both names lead to this test's own server.
  it("is kept on 127.0.0.1 by the tests' guard, which notes an error that was swallowed", async () => {
    const script = `
      for (const host of ["127.0.0.1", "localhost"]) {
        console.log(await fetch("http://" + host + ":${port}").then(({ status }) => status, () => "failed"));
      }`;
    assert.deepEqual(await runOnLoopback("--input-type=module", "-e", script), ["403\nfailed\n", "localhost\n"]);
  });
});
