import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { promisify } from "node:util";
import { type Benchmark, interleaved } from "./benchmark.ts";
import { runNode, STARFORM } from "./processes.ts";
import { oneStore, Project } from "./project.ts";

const DIMENSIONS = ["customer", "car", "branch"];

const dimension = (name: string): string => `
  - name: ${name}
    key: ${name}
    key_field: ${name}_key
    id_fields: [${name}_id]
    schema: [{ name: ${name}_key, type: INTEGER }, { name: ${name}_id, type: STRING }]`;

const SCHEMA = `dimensions:${DIMENSIONS.map(dimension).join("")}
facts:
  - name: rental
    unique_key: [rental_id]
    source: { files: rentals.ndjson }
    schema:
      - { name: rental_id, type: INTEGER }
      - ${DIMENSIONS.map((name) => `{ name: ${name}_key, type: INTEGER, mode: REQUIRED }`).join("\n      - ")}
      - { name: price, type: NUMERIC }
      - { name: timestamp, type: TIMESTAMP }
`;

/**
 * Counts the processor time of the command and of Beam, less that of a run of one row, so that neither the start nor
 * the servers are in the figure. It uses only commands, so this file also measures an older checkout.
 */
export const pipeline: Benchmark = {
  rows: ["pipeline"],
  needsServers: true,
  async *measure(run) {
    // With fewer rows, the start takes so much longer than they do that its noise decides the figure.
    const [rows, ids] = [run.scaled(600_000), run.scaled(10_000)];
    const project = await Project.deploy(run, { files: { "index.ts": oneStore("bigquery"), "schema.yaml": SCHEMA } });
    const write = (file: string, count: number, row: (n: number) => object): void =>
      writeFileSync(
        project.path(file),
        Array.from({ length: count }, (_, n) => `${JSON.stringify(row(n))}\n`).join(""),
      );
    for (const name of DIMENSIONS) {
      write("ids.ndjson", ids, (n) => ({ [`${name}_key`]: n, [`${name}_id`]: `id-${n}` }));
      await runNode([STARFORM, "load", name, "ids.ndjson"], project.directory);
    }

    async function processorSeconds(count: number, by: "id" | "key"): Promise<number> {
      const reference = (name: string, id: number): [string, unknown] => [
        `${name}_${by}`,
        by === "id" ? `id-${id}` : id,
      ];
      write("rentals.ndjson", count, (n) => ({
        rental_id: n,
        ...Object.fromEntries(DIMENSIONS.map((name, at) => reference(name, (n * (7 + 6 * at)) % ids))),
        price: `${n % 500}.25`,
        timestamp: "2024-06-30T12:00:00Z",
      }));
      // The last line of `times` is the user and system time of the command and its children.
      const args = ["-c", '"$@" && times', "sh", process.execPath, STARFORM, "run", "rental"];
      const { stdout } = await promisify(execFile)("/bin/sh", args, { cwd: project.directory });
      assert.match(stdout, new RegExp(`which gave ${count.toLocaleString("en")} rows?\\.`));
      const times = [...stdout.matchAll(/(\d+)m([\d.]+)s/g)].slice(-2);
      return times.reduce((sum, [, minutes, seconds]) => sum + 60 * Number(minutes) + Number(seconds), 0);
    }

    // The first run installs and compiles Beam.
    await processorSeconds(1, "id");
    const start = await processorSeconds(1, "id");
    const rate = (by: "id" | "key") => async (): Promise<number> => rows / ((await processorSeconds(rows, by)) - start);
    yield {
      work: `\`run\` of ${rows.toLocaleString("en")} rows of a fact with three references`,
      baseline: "rows that give their keys",
      unit: "rows a second for each core",
      samples: await interleaved(run.repeats, { starform: rate("id"), baseline: rate("key") }),
      target: {},
    };
  },
};
