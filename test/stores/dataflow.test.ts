import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { mock } from "node:test";
import { cloudTarget } from "../../cli/run-target.ts";
import type { Stack } from "../../cli/stack.ts";
import { parseModel } from "../../schema/load.ts";
import type { Fact } from "../../model/types.ts";
import { manifestOf } from "../../manifest/manifest.ts";
import { DataflowClient } from "../../stores/pipelines/dataflow.ts";
import { refuseRunningStreams } from "../../stores/pipelines/running-streams.ts";
import type { Migration } from "../../plan/migration.ts";
import type { Counters } from "../../stores/pipelines/run.ts";

const model = parseModel("facts: [{name: sale, source: {files: x}, schema: [{name: n, type: INTEGER}]}]");
const table = model.facts[0] as Fact;
const bigquery = { project: "p", location: "EU", datasets: { dimensions: "dimensions", facts: "facts" } };
const manifest = manifestOf(model, table, {
  bigquery,
  dataflow: { project: "p", region: "r", bucket: "b", environment: {} },
});

const LOCATION = "/v1b3/projects/p/locations/r";
const LAUNCH = `${LOCATION}/flexTemplates:launch`;
const JOB = `${LOCATION}/jobs/j1`;

const states = (...names: string[]): object[] => names.map((name) => ({ id: "j1", currentState: `JOB_STATE_${name}` }));

describe("a run on Dataflow", () => {
  /** For each path, its replies in order. A number is an HTTP status. */
  let replies: Record<string, (object | number | string)[]>;
  let posted: unknown[];
  const server = createServer(async (request, response) => {
    if (request.method === "POST") posted.push(JSON.parse(await text(request)));
    const reply = replies[request.url ?? ""]?.shift() ?? 404;
    response.writeHead(typeof reply === "number" ? reply : 200, {
      "content-type": "application/json",
      connection: "close",
    });
    if (typeof reply === "string") return void response.end(reply);
    response.end(JSON.stringify(typeof reply === "number" ? { error: { message: "no" } } : reply));
  });
  before(() => once(server.listen(0, "127.0.0.1"), "listening"));
  after(() => server.close());

  const client = (): DataflowClient =>
    new DataflowClient("p", { endpoint: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, pollMs: 0 });

  async function run(
    more: typeof replies,
    pipelines: object = { sale: "gs://b/manifests/sale.json" },
  ): Promise<Counters> {
    posted = [];
    replies = {
      "/storage/v1/b/b/o/manifests%2Fsale.json?alt=media": [manifest],
      [LAUNCH]: [{ job: { id: "j1" } }],
      ...more,
    };
    const stack = { name: "dev", outputs: { pipelines } } as unknown as Stack;
    const target = await cloudTarget(stack, { model, table, schemaDirectory: "." }, client());
    return target.launch({ date: "2024-06-30" });
  }

  it("launches the deployed manifest, waits through a passing fault, and reads the counters", async () => {
    const metric = (scalar: number, context: object): object => ({ name: { name: "read", context }, scalar });
    const metrics = [
      metric(5, { namespace: "starform" }),
      metric(6, { namespace: "starform", tentative: "true" }),
      metric(7, {}),
    ];
    assert.deepEqual(
      await run({ [JOB]: [...states("QUEUED"), 503, ...states("RUNNING", "DONE")], [`${JOB}/metrics`]: [{ metrics }] }),
      { read: 5 },
    );
    const parameters = { manifest: "gs://b/manifests/sale.json", date: "2024-06-30" };
    assert.deepEqual(posted, [{ launchParameter: { ...manifest.launch.body.launchParameter, parameters } }]);
  });

  it("prints the notices that the workers have kept", async () => {
    const printed = mock.method(console, "error", () => undefined);
    await run({
      [JOB]: states("DONE"),
      [`${JOB}/metrics`]: [{ metrics: [{ name: { name: "notices", context: { namespace: "starform" } }, scalar: 1 }] }],
      "/storage/v1/b/b/o/rejects%2Fsale%2F2024-06-30%2F_notices.json?alt=media": [["a.csv: It has no rows."]],
    }).finally(() => printed.mock.restore());
    assert.deepEqual(
      printed.mock.calls.map((call) => call.arguments),
      [["a.csv: It has no rows."]],
    );
  });

  const failing = (...texts: string[]): typeof replies => ({
    [JOB]: states("FAILED"),
    [`${JOB}/messages?minimumImportance=JOB_MESSAGE_ERROR`]: [
      { jobMessages: texts.map((messageText) => ({ messageText })) },
    ],
  });

  it("blames the data when the pipeline did", async () => {
    const trace = "Traceback...\nstarform_pipelines.errors.InputError: line 2: bad.\n1 bad row [while running 'Map']";
    await assert.rejects(run(failing(trace, "Workflow failed.")), {
      exitCode: 1,
      message: /^line 2: bad\.\n1 bad row\nThe job is failed/,
    });
  });

  it("blames the service otherwise", () =>
    assert.rejects(run(failing("Quota exceeded.")), { exitCode: 4, message: /^Quota exceeded/ }));

  const launcherPrints = (...lines: string[]): typeof replies => ({
    ...failing("Error occurred in the launcher container: Template launch failed. See console logs."),
    [`${JOB}/messages?minimumImportance=JOB_MESSAGE_DEBUG`]: [
      { jobMessages: [{ messageText: "Console log from launcher will be available at gs://b/temp/console_logs." }] },
    ],
    "/storage/v1/b/b/o/temp%2Fconsole_logs?alt=media": [
      ["Started.", "Traceback (most recent call last):", ...lines, "python failed with exit status 1", "Uploading."]
        .map((message) => `[ 9.1] cloudservice[7]: ${JSON.stringify({ severity: "INFO", message })}\r\n[ 9.2] eth0 up`)
        .join("\r\n"),
    ],
  });

  it("finds the cause in the launcher's log", async () => {
    await assert.rejects(run(launcherPrints('starform_pipelines.errors.InputError: No "x" <', "at [1:8]")), {
      exitCode: 1,
      message: /^No "x" <\nat \[1:8\]\nThe job is failed/,
    });
    await assert.rejects(run(launcherPrints("MemoryError")), {
      exitCode: 4,
      message: /See console logs\.\nTraceback.*\nMemoryError\nThe job is failed/,
    });
  });

  it("refuses a migration while a stream writes to its table or looks up keys in it", async () => {
    const parameters = { manifest: "gs://b/m", subscription: "s" };
    const job = { type: "gcp:dataflow/flexTemplateJob:FlexTemplateJob", inputs: { name: "sales", parameters } };
    const migrate = (changed: string, active: string): Promise<void> => {
      replies = {
        "/storage/v1/b/b/o/m?alt=media": [{ ...manifest, pipeline: { rules: { lookups: [{ table: "shop" }] } } }],
        [`${LOCATION}/jobs?filter=ACTIVE`]: [{ nextPageToken: "2" }],
        [`${LOCATION}/jobs?filter=ACTIVE&pageToken=2`]: [{ jobs: [{ id: "j1", name: active }] }],
      };
      const migration = { entries: [{ before: { bigquery: [{ table: changed }] } }] } as unknown as Migration;
      return refuseRunningStreams(client(), JSON.stringify({ deployment: { resources: [job] } }), migration);
    };
    for (const changed of ["sale", "shop"]) {
      await assert.rejects(migrate(changed, "sales"), { name: "RefusedError", message: /sale: https:.*\/r\/j1\?/ });
    }
    await migrate("other", "sales");
    await migrate("sale", "another-job");
  });

  it("launches a manifest of an earlier version, and none that is newer than it knows", async () => {
    const deployed = (version: number): typeof replies => ({
      "/storage/v1/b/b/o/manifests%2Fsale.json?alt=media": [{ ...manifest, version }],
      [JOB]: states("DONE"),
      [`${JOB}/metrics`]: [{}],
    });
    for (const version of [1, 2, 3]) assert.deepEqual(await run(deployed(version)), {});
    await assert.rejects(run(deployed(5)), /another version of Starform/);
  });

  it("never sends a launch twice", async () => {
    await assert.rejects(run({ [LAUNCH]: [503, { job: { id: "j1" } }] }), { exitCode: 4 });
    assert.equal(posted.length, 1);
  });

  it("explains an overlap", () => assert.rejects(run({ [LAUNCH]: [409] }), /one run at a time/));

  it("explains a table that is not deployed", () =>
    assert.rejects(run({}, {}), { exitCode: 1, message: /no pipeline for sale/ }));
});
