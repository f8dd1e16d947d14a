/** A deploy pushes the image before it uploads the manifests, so the new image must run the old ones. */
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { runPipeline } from "../../../local/beam/index.ts";
import type { Manifest, manifestOf } from "../../../manifest/manifest.ts";
import { hashKey } from "../../../model/keys.ts";
import { findTable } from "../../../model/tables.ts";
import type { Model } from "../../../model/types.ts";
import { runSteps } from "../../../stores/pipelines/run.ts";
import { REPOSITORY } from "../../support/cli.ts";
import { withCommit } from "../../support/history.ts";
import { useServers } from "../../support/servers.ts";
import { TestWarehouse } from "../../support/warehouse.ts";

const schemaWith = (ofCar: string): string => `
dimensions:
  - name: Car
    key: car
    key_field: car_key
    id_fields: [car_id]
    source: { files: "car/{dt}.csv" }
    schema: [{ name: car_key, type: INTEGER }, { name: car_id, type: STRING }]${ofCar}
facts:
  - name: trip
    source: { files: "trip/{dt}.csv" }
    schema: [{ name: km, type: INTEGER }, { name: car_key, type: INTEGER }]
`;

/** A warehouse whose pipelines run from the manifests that an earlier commit writes. */
class EarlierPipelines {
  readonly #folder = mkdtempSync(join(tmpdir(), "starform-manifests-"));
  readonly #manifests = new Map<string, Manifest>();
  warehouse!: TestWarehouse;

  async open(commit: string, modules: { schema: string; manifest: string }, schema: string): Promise<void> {
    const folder = this.#folder;
    execFileSync("tar", ["-x"], {
      cwd: folder,
      input: execFileSync("git", ["archive", commit], { cwd: REPOSITORY, maxBuffer: 2 ** 28 }),
    });
    symlinkSync(join(REPOSITORY, "node_modules"), join(folder, "node_modules"));
    const { parseModel } = (await import(join(folder, modules.schema))) as { parseModel(text: string): Model };
    const old = (await import(join(folder, modules.manifest))) as { manifestOf: typeof manifestOf };
    this.warehouse = await TestWarehouse.create(schema);
    const { settings } = this.warehouse;
    const model = parseModel(schema);
    for (const table of ["car", "trip"]) {
      const { pipeline, ...rest } = old.manifestOf(model, findTable(model, table), {
        ...settings,
        mysql: { ...settings.mysql, passwordSecret: "projects/p/secrets/mysql/versions/latest" },
        dataflow: { project: "p", region: "r", bucket: "b", environment: {} },
      });
      mkdirSync(join(folder, table));
      const onDisk = { ...pipeline, root: `${folder}/`, rejects: `${folder}/rejects/` };
      this.#manifests.set(table, JSON.parse(JSON.stringify({ ...rest, pipeline: onDisk })) as Manifest);
    }
  }

  async run(table: string, date: string, content: string): Promise<void> {
    const manifest = this.#manifests.get(table)!;
    const { stores, settings } = this.warehouse;
    writeFileSync(join(this.#folder, table, `${date}.csv`), content);
    const launch = () => runPipeline(manifest, { date }, { mysqlPassword: settings.mysql.password });
    await Array.fromAsync(runSteps(manifest, stores, { launch }));
  }

  async close(): Promise<void> {
    await Promise.all([this.warehouse.client.close(), this.warehouse.stores.mysql.close()]);
    rmSync(this.#folder, { recursive: true });
  }
}

withCommit("43b39bf").describe("the manifests that release 1 wrote", () => {
  useServers();
  const pipelines = new EarlierPipelines();
  before(() =>
    pipelines.open("43b39bf", { schema: "model/index.ts", manifest: "sql/pipelines/manifest.ts" }, schemaWith("")),
  );
  after(() => pipelines.close());

  it("still fill both stores, and look up keys", async () => {
    await pipelines.run("car", "2024-06-10", "car_key,car_id\n7,red\n");
    await pipelines.run("trip", "2024-06-10", "km,car_id\n12,red\n");
    const cars = [{ car_key: "7", car_id: "red" }];
    assert.deepEqual(await pipelines.warehouse.rows("car"), { bigquery: cars, mysql: cars });
    assert.deepEqual(await pipelines.warehouse.rows("trip"), { bigquery: [{ km: "12", car_key: "7" }] });
  });
});

withCommit("e9ea7fc").describe("the manifests that release 2 wrote", () => {
  useServers();
  const pipelines = new EarlierPipelines();
  const schema = schemaWith(
    "\n    keys: hash\n    missing: infer\n    snapshot: true\n    deleted_field: gone",
  ).replace("{ name: car_id, type: STRING }", "$&, { name: gone, type: BOOLEAN }");
  before(() => pipelines.open("e9ea7fc", { schema: "schema/index.ts", manifest: "manifest/manifest.ts" }, schema));
  after(() => pipelines.close());

  it("still load a snapshot and infer a member, and their refusals are understood", async () => {
    await pipelines.run("car", "2024-06-10", "car_id\nred\nblue\ngrey\n");
    await pipelines.run("trip", "2024-06-10", "km,car_id\n12,pink\n");
    await assert.rejects(pipelines.run("car", "2024-06-11", "car_id\nred\n"), { name: "InputError" });
    const { bigquery, mysql } = await pipelines.warehouse.rows("car");
    assert.deepEqual(mysql, bigquery);
    assert.deepEqual(bigquery.flatMap(({ car_id, gone }) => (gone ? [] : (car_id ?? []))).sort(), [
      "blue",
      "grey",
      "pink",
      "red",
    ]);
    assert.deepEqual((await pipelines.warehouse.rows("trip")).bigquery, [{ km: "12", car_key: hashKey(["pink"]) }]);
    const waiting = "SELECT 1 FROM car_staging WHERE _starform_load > 0";
    assert.deepEqual(await pipelines.warehouse.stores.mysql.query(waiting), []);
  });
});
