import { randomBytes } from "node:crypto";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { asMySqlRoot } from "../../local/mysql-admin.ts";
import { localPaths } from "../../local/paths.ts";
import { acquireServers, serverEnvironment, type Servers } from "../../local/servers/index.ts";
import { BigQueryClient } from "../../stores/bigquery/client.ts";
import type { Endpoints, StoreSettings } from "../../stores/settings.ts";

/** Long enough to install the servers on a new machine. */
const START_TIMEOUT_MS = 30 * 60_000;

/** The BigQuery emulator gets slower with each project that it holds, by half at a hundred. Starting takes seconds. */
const FILES_PER_SERVERS = 4;

let started: Promise<Servers> | undefined;
let running: Endpoints = {};
/** The test files that have used the present servers. */
const files = new Set<string | undefined>();
let starts = 0;

/**
 * Call inside a `describe`. A few files of one of Mocha's workers share a set of servers, which is then deleted; with
 * STARFORM_LOCAL_DIR set, all use that folder's. The endpoints are put in `process.env`.
 */
export function useServers(): void {
  before("start the local servers", async function () {
    this.timeout(START_TIMEOUT_MS);
    const temporary = !process.env.STARFORM_LOCAL_DIR;
    const file = this.test?.parent?.file;
    if (temporary && files.size >= FILES_PER_SERVERS && !files.has(file)) {
      await (await started)?.release();
      started = undefined;
      files.clear();
    }
    files.add(file);
    await (started ??= start(temporary));
  });
}

async function start(temporary: boolean): Promise<Servers> {
  // The BigQuery emulator uses one core, so workers that shared it would wait for each other.
  const own = join(tmpdir(), `starform-test-servers-${process.pid}-${++starts}`);
  const folder = temporary ? own : localPaths(process.cwd()).servers;
  const servers = await acquireServers(folder, { temporary });
  running = servers.endpoints;
  Object.assign(process.env, serverEnvironment(folder, running));
  return servers;
}

/** Without Datastore if its emulator does not run here, as a local stack's settings then are. */
export function reachable(settings: StoreSettings): StoreSettings {
  return running.datastore ? settings : { ...settings, datastore: undefined };
}

/** A name that suits a prefix, a dataset, a database and a user, and that no other test has. */
export function uniqueName(): string {
  return `t${randomBytes(5).toString("hex")}`;
}

/** Empty stores that no other test uses, made without Pulumi: two datasets, a MySQL database and a Datastore one. */
export async function freshStores(prefix = "test"): Promise<Required<StoreSettings>> {
  const name = uniqueName();
  const project = `${prefix}-${name}`;
  const bigquery = { project, location: "US", datasets: { dimensions: "dimensions", facts: "facts" } };
  const client = new BigQueryClient(bigquery);
  for (const datasetId of Object.values(bigquery.datasets)) {
    const body = { datasetReference: { projectId: project, datasetId }, location: bigquery.location };
    await client.request({ method: "POST", path: ["datasets"], body });
  }
  const password = randomBytes(12).toString("hex");
  await asMySqlRoot(async (root) => {
    await root.query("CREATE DATABASE ?? CHARACTER SET utf8mb4", [name]);
    await root.query("CREATE USER ? IDENTIFIED BY ?", [name, password]);
    await root.query("GRANT ALL ON ??.* TO ?", [name, name]);
  });
  return {
    bigquery,
    mysql: { instance: `${project}:us-central1:${name}`, ipType: "PUBLIC", database: name, user: name, password },
    datastore: { project, database: "(default)" },
  };
}
