import { relative } from "node:path";
import type { Command } from "commander";
import { findTable } from "../model/tables.ts";
import type { Model } from "../model/types.ts";
import { counted } from "../model/counts.ts";
import { type BuiltTable, planBuild, runBuild } from "../stores/build.ts";
import { withSqlStores } from "../stores/sql-stores.ts";
import { isInBucket } from "../stores/storage/locate.ts";
import { allowDeleteOption, asOfOption } from "./as-of-options.ts";
import { describeCheck, hasFailed, printNotice, summarizeChecks } from "./check.ts";
import { describeTally } from "./load-report.ts";
import { Progress } from "./progress.ts";
import { asReadKey } from "../rows/advice.ts";
import { readSchema, type SchemaOptions, withSchemaOption } from "./schema-option.ts";
import { stackOption, withStack } from "./stack.ts";
import { waitOption } from "./wait-option.ts";

interface Options extends SchemaOptions {
  readonly stack: string;
  readonly wait?: number;
  readonly asOf?: string;
  readonly allowDelete?: boolean;
}

export function define(command: Command): void {
  withSchemaOption(command)
    .argument("<folder>", "holds the files that the tables' `read.file` name; here or at gs://")
    .addOption(stackOption())
    .addOption(asOfOption())
    .addOption(allowDeleteOption())
    .addOption(waitOption())
    .action(build);
}

async function build(folder: string, { schema, stack, wait, asOf, allowDelete }: Options): Promise<void> {
  const model = readSchema(schema);
  // A slip is reported before any server is started. A local stack's buckets are on one of those.
  const planned = isInBucket(folder) ? undefined : await planBuild(model, folder);
  const { checks } = await withStack(
    stack,
    async ({ stores: settings }) => {
      const plan = planned ?? (await planBuild(model, folder));
      const width = Math.max(...plan.steps.map(({ table }) => table.table.length));
      const progress = new Progress(plan.steps.flatMap(({ files }) => files));
      return withSqlStores(settings, (stores) =>
        runBuild(stores, model, plan, {
          waitSeconds: wait,
          asOf,
          allowDelete,
          wording: asReadKey,
          onNotice: (message) => progress.say(message),
          onBytes: (count) => progress.addBytes(count),
          onProgress: (rows) => progress.setRows(rows),
          onTable: (built) => progress.print(`${built.table.padEnd(width)}  ${describeBuilt(built, model, folder)}`),
        }),
      ).finally(() => progress.stop());
    },
    { servers: ["bigquery", "mysql"] },
  );
  checks.forEach(printNotice);
  for (const check of checks.filter(({ status }) => status !== "passed")) console.log(describeCheck(check));
  console.log(`Checks: ${summarizeChecks(checks)}`);
  if (checks.some(hasFailed)) process.exitCode = 1;
}

function describeBuilt(built: BuiltTable, model: Model, folder: string): string {
  const { files, loaded, added, skipped, partition } = built;
  const tally =
    added === loaded && !built.deleted ? "" : `: ${describeTally(built, findTable(model, built.table).snapshot)}`;
  const sql = `its SQL${partition === undefined ? "" : `, as the partition of ${partition}`}`;
  const from =
    files.length === 0 ? sql : files.length === 1 ? relative(folder, files[0] ?? "") : `${files.length} files`;
  return `${counted(loaded, "row")} from ${from}${tally}${skipped > 0 ? `; skipped ${counted(skipped, "row")} that had been loaded before` : ""}`;
}
