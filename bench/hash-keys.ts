import assert from "node:assert/strict";
import { formatCount } from "../model/counts.ts";
import { BigQueryClient } from "../stores/bigquery/client.ts";
import type { Benchmark } from "./benchmark.ts";
import { writeCsv } from "./csv.ts";
import { peakMemory } from "./growth.ts";
import { type Cost, costOf, STARFORM } from "./processes.ts";
import { oneStore, Project } from "./project.ts";

const SCHEMA = `dimensions:
  - name: Card
    key: card
    key_field: card_key
    id_fields: [card_id]
    keys: hash
    missing: reject
    schema: [{ name: card_key, type: INTEGER }, { name: card_id, type: INTEGER }]
facts:
  - name: payment
    partition: false
    schema: [{ name: number, type: INTEGER }, { name: card_key, type: INTEGER }]
`;
/** So that the emulator's memory stays low. */
const ROWS_PER_INSERT = 500_000;

/** The dimension is made inside the emulator. A wrong key there would fail the load, which rejects an absent id. */
export const hashKeys: Benchmark = {
  rows: ["hash-keys"],
  needsServers: true,
  async *measure(run) {
    const project = await Project.deploy(run, { files: { "index.ts": oneStore("bigquery"), "schema.yaml": SCHEMA } });
    const { datasets } = project.stores.bigquery;
    const client = new BigQueryClient(project.stores.bigquery);
    const [few, rows] = [run.scaled(1_000_000), run.scaled(300_000)];
    let members = 0;

    async function costAt(size: number): Promise<Cost> {
      for (; members < size; members = Math.min(members + ROWS_PER_INSERT, size)) {
        await client.execute(`INSERT INTO ${datasets.dimensions}.card (card_key, card_id)
          SELECT CAST(CONCAT('0x', SUBSTR(hex, 1, 15)) AS INT64) * 8 + DIV(CAST(CONCAT('0x', SUBSTR(hex, 16, 1)) AS INT64), 2), id
          FROM (SELECT id, TO_HEX(SHA256(CONCAT(CAST(LENGTH(CAST(id AS STRING)) AS STRING), ':', CAST(id AS STRING)))) AS hex
            FROM UNNEST(GENERATE_ARRAY(${members + 1}, ${Math.min(members + ROWS_PER_INSERT, size)})) AS id)`);
      }
      const file = project.path(`payments-${size}.csv`);
      // A prime step names another member in each row, all over the dimension.
      writeCsv(file, rows, (n) => ({ number: size + n, card_id: 1 + ((n * 7919) % size) }));
      const cost = await costOf([STARFORM, "load", "payment", file], project.directory);
      const [joined] = await client.query(
        `SELECT COUNT(*) AS n FROM ${datasets.facts}.payment JOIN ${datasets.dimensions}.card USING (card_key) WHERE number > ${size}`,
      );
      assert.equal(Number(joined?.n), rows);
      return cost;
    }

    const [small, large] = [await costAt(few), await costAt(few * 10)];
    const work = `\`load\` of ${formatCount(rows)} facts with \`keys: hash\`, at a dimension of ${formatCount(members)} rows`;
    const baseline = `one of ${formatCount(few)} rows`;
    yield { work, baseline, unit: "s", samples: { starform: [large.seconds], baseline: [small.seconds] }, target: {} };
    yield peakMemory(baseline, [small], [large]);
  },
};
