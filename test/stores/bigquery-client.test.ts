/** What Google's client sends for us, and what we make of the replies. The emulator's tests cover the rest by value. */
import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { BigQueryClient } from "../../stores/bigquery/client.ts";

describe("the BigQuery client", () => {
  let client: BigQueryClient;
  let replies: object[];
  let requests: { line: string; body: unknown; authorization?: string }[];

  const server = createServer(async (request, response) => {
    const body = await text(request);
    const line = `${request.method} ${request.url!.replace("/bigquery/v2/projects", "")}`;
    requests.push({ line, body: body && JSON.parse(body), authorization: request.headers.authorization });
    response.setHeader("Content-Type", "application/json").end(JSON.stringify(replies.shift()));
  });

  before(async () => {
    await once(server.listen(0, "127.0.0.1"), "listening");
    const endpoint = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
    client = new BigQueryClient({ project: "p", location: "EU" }, { bigquery: endpoint });
  });
  beforeEach(() => (requests = []));
  after(() => server.close().closeAllConnections());

  it("reads every page of a result exactly, also after a reply that has none yet", async () => {
    const schema = { fields: [{ name: "n", type: "INTEGER" }] };
    replies = [
      { jobReference: { jobId: "j" }, status: { state: "DONE" } },
      { jobComplete: false },
      { jobComplete: true, schema, rows: [{ f: [{ v: "9223372036854775807" }] }], pageToken: "next" },
      { jobComplete: true, schema, rows: [{ f: [{ v: "-1" }] }] },
    ];
    const pages = await Array.fromAsync(client.pages("SELECT '{{projectId}}'"));
    assert.deepEqual(
      pages.map(({ rows }) => rows),
      [[{ n: "9223372036854775807" }], [{ n: "-1" }]],
    );
    const results = "GET /p/queries/j?location=EU&formatOptions.useInt64Timestamp=true";
    assert.deepEqual(
      requests.map(({ line }) => line),
      ["POST /p/jobs", results, results, `${results}&pageToken=next`],
    );
    assert.match(JSON.stringify(requests[0]!.body), /SELECT '\{\{projectId\}\}'/);
    assert.ok(requests.every(({ authorization }) => authorization === undefined));
  });

  it("changes and deletes exactly the table that it is given", async () => {
    replies = [{}, {}];
    await client.patchTable({ dataset: "d", table: "a b" }, { description: null, labels: { a: "b" } });
    await client.deleteTable({ project: "other", dataset: "d", table: "a%20b/c" });
    assert.deepEqual(
      requests.map(({ line, body }) => [line, body]),
      [
        ["PATCH /p/datasets/d/tables/a%20b", { description: null, labels: { a: "b" } }],
        ["DELETE /other/datasets/d/tables/a%2520b%2Fc", ""],
      ],
    );
  });

  it("fails on a malformed reply, and does not hang", async () => {
    replies = [{}, {}];
    await assert.rejects(client.execute("SELECT 1"), TypeError);
    await assert.rejects(client.createTable({ dataset: "d", table: "t" }, {}), TypeError);
  });
});
