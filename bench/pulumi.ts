import { readFileSync } from "node:fs";
import { join } from "node:path";
import { type Traffic, trafficOf } from "../test/support/traffic.ts";
import { type Benchmark, interleaved, type Result, type Run, type Samples, secondsOf } from "./benchmark.ts";
import { REPOSITORY } from "./processes.ts";
import { deployWarehouse, type Project } from "./project.ts";
import { starSchema } from "./schemas.ts";
import { twinOf } from "./twin.ts";

/** A run that would change anything fails, which shows that both sides declare what is deployed. */
const PREVIEW = ["preview", "--expect-no-changes"];
const UP = ["up", "--yes", "--skip-preview", "--expect-no-changes"];

function compare(run: Run, ours: Project, twin: Project, args: string[], env?: NodeJS.ProcessEnv): Promise<Samples> {
  return interleaved(run.repeats, {
    starform: () => secondsOf(() => ours.pulumi(args, { env })),
    baseline: () => secondsOf(() => twin.pulumi(args, { env })),
  });
}

export const example: Benchmark = {
  rows: ["preview"],
  needsServers: true,
  async *measure(run) {
    const project = await deployWarehouse(run, readFileSync(join(REPOSITORY, "schema.yaml"), "utf8"));
    const { project: twin, resources } = await twinOf(run, project, { language: "typescript", types: /^gcp:/ });
    const noCache = { TS_NODE_CACHE: "false", NODE_DISABLE_COMPILE_CACHE: "1" };
    yield {
      work: `\`pulumi preview\` of the example (${resources.starform} resources)`,
      baseline: `its ${resources.baseline} \`gcp:\` resources under ts-node`,
      unit: "s",
      samples: await compare(run, project, twin, PREVIEW, noCache),
      target: { ratio: 1 },
    };
  },
};

const COLUMNS = 12;
const ALL_BUT_THE_GUARD = /^(gcp|random):|starform:(MySqlTable|Seed)$/;
/** Requests are counted again with this many times fewer tables. */
const FEWER = 10;

export const manyTables: Benchmark = {
  rows: ["tables", "requests"],
  needsServers: true,
  async *measure(run) {
    const tables = run.scaled(100);
    const project = await deployWarehouse(run, starSchema(tables, COLUMNS));
    if (run.wants("tables")) {
      const twin = await twinOf(run, project, { language: "javascript", types: ALL_BUT_THE_GUARD });
      for (const args of [PREVIEW, UP]) {
        yield {
          work: `No-change \`${args[0]}\` of ${tables} tables (${twin.resources.starform} resources)`,
          baseline: `${twin.resources.baseline} of them in plain JavaScript`,
          unit: "s",
          samples: await compare(run, project, twin.project, args),
          target: { ratio: 1.25 },
        };
      }
    }
    if (run.wants("requests")) yield* requests(run, project, tables);
  },
};

async function* requests(run: Run, project: Project, tables: number): AsyncGenerator<Result> {
  // Without --skip-preview, `up` runs a preview first, so this counts both.
  const count = (of: Project): Promise<Traffic> => trafficOf((env) => of.pulumi(["up", "--yes"], { env }));
  const fewer = Math.ceil(tables / FEWER);
  const [small, large] = [await count(await deployWarehouse(run, starSchema(fewer, COLUMNS))), await count(project)];
  const work = `No-change \`preview\` and \`up\` of ${tables} tables`;
  const baseline = `${fewer} tables`;
  yield {
    work: `${work}: writes to any store`,
    baseline,
    unit: "writes",
    samples: { starform: [large.writes.length], baseline: [small.writes.length] },
    target: { value: 0 },
  };
  for (const [store, title] of [
    ["bigquery", "BigQuery"],
    ["mysql", "MySQL"],
    ["datastore", "Datastore"],
  ] as const) {
    yield {
      work: `The same: requests to ${title}`,
      baseline,
      unit: "requests",
      samples: { starform: [large.requests[store]], baseline: [small.requests[store]] },
      target: { ratio: tables / fewer },
    };
  }
}
