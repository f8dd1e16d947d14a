/** bundle.test.ts bundles this as the engine is bundled. It uses each library, and prints what came of it. */
import { Connector } from "@google-cloud/cloud-sql-connector";
import { fileInput } from "../../../rows/files/input.ts";
import { Reading } from "../../../rows/reading.ts";
import { ExactNumber } from "../../../rows/values/json-value.ts";
import { BigQueryClient } from "../../../stores/bigquery/client.ts";
import { googleAuth } from "../../../stores/credentials.ts";
import { MySqlClient } from "../../../stores/mysql/client.ts";
import type { StoreSettings } from "../../../stores/settings.ts";
import { locateFiles } from "../../../stores/storage/locate.ts";

interface Task {
  readonly stores: Required<StoreSettings>;
  readonly pattern: string;
  readonly sqlAdmin: string;
  readonly hasDatastore: boolean;
}

/** A double cannot hold it, so it shows a library that has lost its exact numbers. */
const LARGE = "9007199254740993";

async function files(pattern: string): Promise<object> {
  const rows: Record<string, unknown> = {};
  for (const file of await locateFiles([pattern])) {
    const options = file.path.endsWith(".csv") ? { encoding: "shift_jis" } : {};
    const reading = new Reading(file.path, { fields: [], keepUnknown: true }, options);
    const records = (await Array.fromAsync(fileInput(file).read(reading))).flat();
    rows[file.path.replace(/.*\//, "")] = records.map(({ row }) =>
      Object.values(row).map((value) => (value instanceof ExactNumber ? value.text : String(value))),
    );
  }
  return rows;
}

async function mysql({ stores }: Task): Promise<unknown> {
  const client = new MySqlClient(stores.mysql);
  return client.query(`SELECT ${LARGE} AS n`).finally(() => client.close());
}

async function datastore({ stores, hasDatastore }: Task): Promise<unknown> {
  const client = new (await import("../../../stores/datastore/client.ts")).DatastoreClient(stores.datastore);
  if (!hasDatastore) return "loaded";
  const key = { path: [{ kind: "Probe", name: "one" }] };
  await client.commit([{ upsert: { key, properties: { n: { integerValue: LARGE } } } }]);
  return String((await client.lookup([key]))[0]?.properties.n?.integerValue);
}

/** The endpoint is plain HTTP, so no credentials are looked for. */
async function connector({ sqlAdmin }: Task): Promise<unknown> {
  const connector = new Connector({ auth: googleAuth("shop", sqlAdmin), sqlAdminAPIEndpoint: sqlAdmin });
  return connector.getOptions({ instanceConnectionName: "shop:us-central1:db" }).catch((error: Error) => error.message);
}

async function main(task: Task): Promise<void> {
  const outcome = {
    files: await files(task.pattern),
    bigquery: await new BigQueryClient(task.stores.bigquery).query(`SELECT ${LARGE} AS n`),
    mysql: await mysql(task),
    datastore: await datastore(task),
    connector: await connector(task),
  };
  process.stdout.write(JSON.stringify(outcome), () => process.exit());
}

void main(JSON.parse(process.argv[2]!) as Task);
