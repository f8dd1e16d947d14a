import assert from "node:assert/strict";
import { findTable } from "../../../model/tables.ts";
import { parseModel } from "../../../schema/load.ts";
import { mergeScript } from "../../../sql/bigquery/merge/index.ts";
import { waitingLoadsQuery } from "../../../sql/mysql/ledger.ts";
import { sharedIdsQuery } from "../../../sql/mysql/members.ts";
import { mergeStatements } from "../../../sql/mysql/merge/index.ts";
import { validateSnapshot } from "../../../sql/mysql/snapshot-facts.ts";
import { datasetNames } from "../../../sql/names.ts";
import { stagedTable } from "../../../stores/load/index.ts";
import { useServers } from "../../support/servers.ts";
import { TestWarehouse } from "../../support/warehouse.ts";
import { mysqlAlone } from "../star/support.ts";

const OWN = ["k", "code", "edition"];

const dimension = (name: string, columns: readonly string[]) => `
  - name: ${name}
    key: ${name}
    key_field: k
    id_fields: [code]
    keys: hash
    version_field: edition
    snapshot: true
    schema: [${[...OWN, ...columns].map((column) => `{ name: "${column}", type: INTEGER }`).join(", ")}]`;

/** Every lower-case word of the merges' own SQL: the ledger's columns, aliases and variables. */
function wordsOfMerges(): string[] {
  const table = stagedTable(findTable(parseModel(`dimensions:${dimension("t", [])}`), "t"));
  const sql = [
    Object.values(mergeStatements(table, { leads: true, sweep: true })),
    validateSnapshot(table, "1", false),
    waitingLoadsQuery("t"),
    sharedIdsQuery(table, ["code"]),
    mergeScript(table, datasetNames()),
  ].join(" ");
  const words = sql.replace(/'[^']*'|`[^`]*`/g, "").match(/(?<![\w@])[a-z][a-z_]*\b/g) ?? [];
  return [...new Set(words)].filter((word) => !OWN.includes(word));
}

describe("columns that are named like the merges' own", () => {
  useServers();
  const words = wordsOfMerges();
  let warehouse: TestWarehouse;
  before(async () => {
    warehouse = await TestWarehouse.create(`dimensions:${dimension("led", words)}${dimension("alone", words)}`);
  });

  for (const name of ["led", "alone"]) {
    it(`are only data, with ${name === "led" ? "BigQuery leading" : "MySQL alone"}`, async () => {
      assert.ok(["load_id", "state", "position", "event"].every((word) => words.includes(word)));
      const client = name === "led" ? warehouse.client : mysqlAlone(warehouse);
      const row = (code: number, value: number) => ({
        code,
        edition: value,
        ...Object.fromEntries(words.map((word) => [word, value])),
      });
      async function load(asOf: string, ...rows: object[]) {
        const { added, replaced, older, deleted } = await client.load(name, rows, { asOf });
        return [added, replaced, older, deleted];
      }
      assert.deepEqual(await load("2024-01-01", row(1, 5), row(2, 5), row(3, 5)), [3, 0, 0, 0]);
      assert.deepEqual(await load("2024-01-02", row(1, 5), row(2, 6), row(2, 4), row(4, 7)), [1, 1, 1, 1]);

      const { bigquery, mysql = [] } = await warehouse.rows(name);
      const values = mysql.map((found) => [found.code, ...new Set(words.map((word) => found[word]))].join(" "));
      assert.deepEqual(values.sort(), ["1 5", "2 6", "4 7"]);
      assert.deepEqual(bigquery, name === "led" ? mysql : []);
    });
  }
});
