// `npm run bench`. docs/performance.md gives the method.
import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { availableParallelism, cpus, loadavg, tmpdir } from "node:os";
import { join } from "node:path";
import { Command, InvalidArgumentError, Option } from "commander";
import { wholeNumber } from "../cli/whole-number.ts";
import { acquireServers, serverEnvironment, type Servers } from "../local/servers/index.ts";
import type { Benchmark, Run } from "./benchmark.ts";
import { help, largeSchema } from "./commands.ts";
import { cost } from "./cost.ts";
import { hashKeys } from "./hash-keys.ts";
import { bigQueryLoad, mysqlLoad } from "./load.ts";
import { localUp, smallLoad } from "./local.ts";
import { pipeline } from "./pipeline.ts";
import { example, manyTables } from "./pulumi.ts";
import { judge, TABLE_HEAD, tableRow, type Verdict } from "./report.ts";
import { seed } from "./seed.ts";
import { snapshot } from "./snapshot.ts";
import { bigQueryStaging, mysqlStaging } from "./stage.ts";
import { sync } from "./sync.ts";
import { tpch } from "./tpch.ts";

const BENCHMARKS: readonly Benchmark[] = [
  help,
  largeSchema,
  example,
  localUp,
  manyTables,
  seed,
  smallLoad,
  mysqlLoad,
  mysqlStaging,
  sync,
  bigQueryLoad,
  bigQueryStaging,
  tpch,
  cost,
  snapshot,
  hashKeys,
  pipeline,
];
const ROWS = BENCHMARKS.flatMap(({ rows }) => rows);
/** The emulator alone would take minutes over each. */
const ON_REQUEST = ["stage-bigquery", "parquet-bigquery"];

interface Options {
  readonly only?: readonly string[];
  readonly repeats: number;
  readonly scale: number;
  readonly json?: boolean;
}

function positive(text: string): number {
  if (Number.isFinite(Number(text)) && Number(text) > 0) return Number(text);
  throw new InvalidArgumentError("Give a number above 0, such as 0.05.");
}

const { only, repeats, scale, json } = new Command("npm run bench --")
  .description("Measures Starform beside its baselines, and prints a Markdown table.")
  .addOption(
    new Option("--only <rows...>", `what to measure (default: all but ${ON_REQUEST.join(", ")})`).choices(ROWS),
  )
  .option("--repeats <count>", "how often each side runs, unless it takes long", wholeNumber(1), 3)
  .option("--scale <factor>", "multiplies every size; the targets are for 1", positive, 1)
  .option("--json", "print JSON with every sample; the table goes to standard error")
  .parse()
  .opts<Options>();

const folder = realpathSync(mkdtempSync(join(tmpdir(), "starform-bench-")));
const run: Run = {
  folder,
  repeats,
  scaled: (size) => Math.max(1, Math.round(size * scale)),
  wants: (row) => only?.includes(row) ?? !ON_REQUEST.includes(row),
};
const chosen = BENCHMARKS.filter(({ rows }) => rows.some(run.wants));

// The user's own stack, schema and servers must not be touched.
for (const name of ["STARFORM_LOCAL_DIR", "STARFORM_STACK", "SCHEMA_YAML_PATH"])
  Reflect.deleteProperty(process.env, name);
process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(130));

const machine = {
  cpu: cpus()[0]?.model.trim(),
  cores: availableParallelism(),
  platform: process.platform,
  node: process.versions.node,
  load: Number(loadavg()[0]?.toFixed(1)),
};
const print = json ? console.error : console.log;
const results: Verdict[] = [];
const servers = chosen.some(({ needsServers }) => needsServers) ? await startServers() : undefined;
try {
  print(
    `${machine.cores} cores of ${machine.cpu}, ${machine.platform}, Node ${machine.node}, load average ${machine.load} at the start. ` +
      `Repeats: ${repeats}. Scale: ${scale}.\n\n${TABLE_HEAD}`,
  );
  for (const benchmark of chosen) {
    try {
      for await (const result of benchmark.measure(run)) {
        const verdict = judge(result);
        results.push(verdict);
        print(tableRow(verdict));
      }
    } catch (error) {
      console.error(`${benchmark.rows.join(", ")} could not be measured:`, error);
      process.exitCode = 1;
    }
  }
} finally {
  await servers?.release();
}
console.error(`That took ${(performance.now() / 60_000).toFixed(1)} minutes.`);
if (json) console.log(JSON.stringify({ version: 1, machine, repeats, scale, results }, null, 2));

/** Their folder is their own, which they delete as they stop, however this process ends. */
async function startServers(): Promise<Servers> {
  const started = await acquireServers(`${folder}-servers`, { temporary: true });
  Object.assign(process.env, serverEnvironment(`${folder}-servers`, started.endpoints));
  return started;
}
