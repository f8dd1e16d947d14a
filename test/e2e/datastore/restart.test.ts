import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { acquireServers, stopServers } from "../../../local/servers/index.ts";
import { DatastoreClient } from "../../../stores/datastore/client.ts";
import { childKey, nameOf } from "../../../stores/datastore/keys.ts";
import { withDatastore } from "../../support/datastore.ts";

withDatastore.describe("the local Datastore", () => {
  it("gives a write after a restart a higher revision than any before, which sync relies on", async () => {
    const folder = mkdtempSync(join(tmpdir(), "starform-restart-"));
    async function write(
      names: readonly string[],
      text: string,
    ): Promise<{ now: bigint; revisions: Map<string, bigint> }> {
      const { endpoints } = await acquireServers(folder, { names: ["datastore"] });
      try {
        assert.ok(endpoints.datastore);
        const client = new DatastoreClient({ project: "restarted", database: "(default)" }, endpoints);
        await client.commit(
          names.map((name) => ({
            upsert: { key: childKey(undefined, "Car", name), properties: { note: { stringValue: text } } },
          })),
        );
        const entities = (await Array.fromAsync(client.pages("Car"))).flat();
        return {
          now: await client.currentRevision(),
          revisions: new Map(entities.map(({ key, revision }) => [nameOf(key), revision])),
        };
      } finally {
        await stopServers(folder);
      }
    }
    try {
      const { now: watermark } = await write(["a", "b", "c"], "old");
      const { revisions } = await write(["b"], "new");
      assert.deepEqual(
        [...revisions].map(([name, revision]) => [name, revision > watermark]),
        [
          ["a", false],
          ["b", true],
          ["c", false],
        ],
      );
    } finally {
      rmSync(folder, { recursive: true, force: true });
    }
  });
});
