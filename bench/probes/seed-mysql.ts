// Seeds the schema in the working folder, in a new process as a deploy does, and prints the seconds that it took.
import { readFileSync } from "node:fs";
import "mysql2/promise";
import { isSeeded } from "../../model/traits.ts";
import { loadModel } from "../../schema/load.ts";
import { MySqlClient } from "../../stores/mysql/client.ts";
import { mysqlStore } from "../../stores/mysql/store.ts";
import { sqlSeed } from "../../stores/seed.ts";
import type { MySqlSettings } from "../../stores/settings.ts";
import { secondsOf } from "../benchmark.ts";

const client = new MySqlClient(JSON.parse(readFileSync("mysql.json", "utf8")) as MySqlSettings);
const dimensions = loadModel().dimensions.filter(isSeeded);
const seconds = await secondsOf(async () => {
  for (const dimension of dimensions) await sqlSeed(mysqlStore(client), dimension).fill();
});
console.log(seconds);
await client.close();
