import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { formatCount } from "../model/counts.ts";
import { type Benchmark, type Run, type Samples, warmedUp } from "./benchmark.ts";
import { commandSide, probe, runNode } from "./processes.ts";
import { starSchema } from "./schemas.ts";

const compare = (
  { folder }: Run,
  repeats: number,
  { args, prints }: { readonly args: readonly string[]; readonly prints: RegExp },
  baseline: readonly string[],
): Promise<Samples> =>
  warmedUp(repeats, {
    starform: commandSide(args, folder, prints),
    baseline: async () => (await runNode(baseline, folder)).seconds,
  });

export const help: Benchmark = {
  rows: ["help"],
  needsServers: false,
  async *measure(run) {
    // Runs this short are noisy, and cheap.
    const samples = await compare(run, run.repeats * 5, { args: ["--help"], prints: /^Usage/ }, ["-e", "0"]);
    yield { work: "`starform --help`", baseline: "`node -e 0`", unit: "s", samples, target: { ratio: 3 } };
  },
};

export const largeSchema: Benchmark = {
  rows: ["validate", "plan"],
  needsServers: false,
  async *measure(run) {
    const tables = run.scaled(1000);
    const before = starSchema(tables, 50);
    writeFileSync(join(run.folder, "before.yaml"), before);
    writeFileSync(join(run.folder, "schema.yaml"), `${before}      - { name: added, type: STRING }\n`);
    const commands = [
      { title: "validate", args: ["validate"], prints: /is valid/, files: ["schema.yaml"] },
      {
        title: "plan --from",
        args: ["plan", "--from", "before.yaml"],
        prints: /added/,
        files: ["before.yaml", "schema.yaml"],
      },
    ];
    for (const command of commands.filter(({ args: [name = ""] }) => run.wants(name))) {
      yield {
        work: `\`${command.title}\`, ${formatCount(tables)} tables of 50 columns`,
        baseline: "js-yaml alone",
        unit: "s",
        samples: await compare(run, run.repeats * 3, command, [probe("parse-yaml.js"), ...command.files]),
        target: { ratio: 2 },
      };
    }
  },
};
