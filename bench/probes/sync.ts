// sync.ts DIMENSION DATASTORE_ENDPOINT: `starform sync --full`, which itself would take the local stack's Datastore.
import { readFileSync } from "node:fs";
import { limitMemoryOf } from "../../cli/memory.ts";
import { syncAll } from "../../cli/sync.ts";
import { loadModel } from "../../schema/load.ts";
import type { StoreSettings } from "../../stores/settings.ts";
import { syncedDimension } from "../../stores/sync/index.ts";

const [dimension = "", endpoint] = process.argv.slice(2);
process.env.STARFORM_DATASTORE_ENDPOINT = endpoint;
const stores = JSON.parse(readFileSync("stores.json", "utf8")) as StoreSettings;
limitMemoryOf("sync");
await syncAll(stores, [syncedDimension(loadModel(), dimension)], { full: true });
