import assert from "node:assert/strict";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { runPipeline } from "../../../local/beam/index.ts";
import { writeImageContext } from "../../../manifest/image.ts";
import { manifestOf } from "../../../manifest/manifest.ts";
import { useServers } from "../../support/servers.ts";
import { TestWarehouse } from "../../support/warehouse.ts";
import { BEAM_TIMEOUT_MS } from "../pipelines/support.ts";

const SCHEMA = `
inputs: [{ name: raw, schema: &n [{ name: n, type: INTEGER }] }]
facts: [{ name: doubled, unique_key: n, source: { pipeline: double.py, schedule: "@daily" }, schema: *n }]
`;

const SCRIPT = `
import apache_beam as beam
from starform_pipelines import ReadQuery, Run, StageRows

run = Run.from_arguments()
with beam.Pipeline(options=run.pipeline_options()) as pipeline:
    pipeline | ReadQuery(run, "SELECT n FROM {raw}") | beam.Map(lambda row: {"n": 2 * row["n"]}) | StageRows(run)
`;

describe("a source that is a pipeline of one's own", function () {
  this.timeout(BEAM_TIMEOUT_MS);
  useServers();

  it("is what the image's entry point runs", async () => {
    const directory = mkdtempSync(join(tmpdir(), "starform-own-"));
    const warehouse = await TestWarehouse.create(SCHEMA);
    try {
      const { model, client, settings } = warehouse;
      await client.load("raw", [{ n: 21 }]);
      writeFileSync(join(directory, "double.py"), SCRIPT);
      writeImageContext(model, directory, join(directory, "image"));
      const dataflow = {
        project: settings.bigquery.project,
        region: "local",
        bucket: "starform-local",
        environment: {},
      };
      const manifest = manifestOf(model, model.facts[0]!, { bigquery: settings.bigquery, dataflow });
      await runPipeline(manifest, { date: "2024-06-30" }, { script: join(directory, "image/starform_main.py") });
      await client.merge("doubled");
      assert.deepEqual((await warehouse.rows("doubled")).bigquery, [{ n: "42" }]);
    } finally {
      await warehouse.client.close();
      rmSync(directory, { recursive: true });
    }
  });
});
