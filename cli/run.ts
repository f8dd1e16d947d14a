import { existsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { type Command, InvalidArgumentError, Option } from "commander";
import { InputError, UsageError } from "../model/errors.ts";
import { isSeeded } from "../model/traits.ts";
import { schemaPath } from "../schema/load.ts";
import { findTable } from "../model/tables.ts";
import type { Manifest } from "../manifest/manifest.ts";
import { FILE_PARAMETERS, TEMPLATES } from "../manifest/templates.ts";
import { dateExport, makeWayFor } from "../stores/load/watermark.ts";
import { runSteps, type StepResult } from "../stores/pipelines/run.ts";
import { counted } from "../model/counts.ts";
import { withSqlStores } from "../stores/sql-stores.ts";
import { allowDeleteOption, asOfOption } from "./as-of-options.ts";
import { describeCheck, printNotice } from "./check.ts";
import { runTableSql } from "./run-sql.ts";
import { cloudTarget, localTarget } from "./run-target.ts";
import { readSchemaToRun, type SchemaOptions, withSchemaOption } from "./schema-option.ts";
import { stackOption, withStack } from "./stack.ts";

interface Options extends SchemaOptions {
  readonly stack: string;
  readonly date?: string;
  readonly files?: string;
  readonly full?: true;
  readonly pipeline?: string;
  readonly asOf?: string;
  readonly allowDelete?: true;
}

export function define(command: Command): void {
  withSchemaOption(command)
    .argument("<table>", "a dimension, a fact or an input")
    .option(
      "--date <date>",
      "what {dt} stands for, as 2024-06-30 or 2024-06-30T14:00:00 (default: today in UTC; for SQL, the day of --as-of)",
      parseDate,
    )
    .option("--files <pattern>", "read these files instead of the source's; quote a pattern that has a *")
    .option("--full", "for a Datastore source: read every entity, changed or not")
    .addOption(
      new Option("--pipeline <script>", "run your own Beam pipeline instead of the source's").conflicts([
        "files",
        "full",
      ]),
    )
    .addOption(asOfOption("the rows that a table's SQL reads were taken"))
    .addOption(allowDeleteOption())
    .addOption(stackOption())
    .action(run);
}

async function run(name: string, options: Options): Promise<void> {
  const { files, full, asOf, allowDelete, date = new Date().toISOString().slice(0, 10) } = options;
  const model = readSchemaToRun(options.schema);
  const table = findTable(model, name);
  if (isSeeded(table)) throw new UsageError(`${table.table} is generated: \`pulumi up\` fills it.`);
  const { source } = table;
  if (source?.kind === "sql" && files === undefined && options.pipeline === undefined) {
    if (full) throw new UsageError(`--full does not go with the source of ${table.table}, which is SQL.`);
    const given = { date: options.date, asOf, allowDelete };
    return withStack(
      options.stack,
      (stack) => withSqlStores(stack.stores, (stores) => runTableSql(stores, model, table, given)),
      { servers: ["bigquery", "mysql"] },
    );
  }
  if (asOf !== undefined) throw new UsageError("--as-of goes only with a table's SQL, and this run is a pipeline.");
  const script = options.pipeline;
  if (script && !existsSync(script)) throw new UsageError(`There is no file ${script}.`);
  const request = { model, table, files, script, schemaDirectory: resolve(dirname(schemaPath(options.schema))) };
  const parameters = {
    date,
    ...(files && { files }),
    ...(full && { full: "true" }),
    ...(allowDelete && { allow_delete: "true" }),
  };
  const needsDatastore = source?.kind === "datastore" || source?.kind === "pipeline" || script !== undefined;

  await withStack(
    options.stack,
    async (stack) => {
      const { manifest, launch } = stack.isLocal ? localTarget(stack, request) : await cloudTarget(stack, request);
      checkParameters(manifest, parameters);
      console.error(`Running ${table.table} for ${date} on ${stack.isLocal ? "this machine" : "Dataflow"}...`);
      await withSqlStores(stack.stores, async (stores) => {
        if (table.snapshot) {
          const isDated = files?.includes("{dt}") ?? (manifest.datedBy !== undefined && !manifest.launchesByRun);
          const notifying = { onNotice: console.error };
          const time = await dateExport(stores, [table], { selectingDate: isDated ? date : undefined }, notifying);
          await makeWayFor(stores, table, time, notifying);
        }
        let failed = 0;
        for await (const result of runSteps(manifest, stores, {
          launch: () => launch(parameters),
          onNotice: console.error,
        })) {
          console.log(describe(result, manifest, date));
          if (result.kind === "check") printNotice(result.result);
          if (result.kind === "check" && /failed|error/.test(result.result.status)) failed++;
        }
        if (failed > 0) throw new InputError(`The rows were written, but ${counted(failed, "check")} failed.`);
      });
    },
    { servers: needsDatastore ? undefined : ["bigquery", "mysql"] },
  );
}

function checkParameters({ table, template, pipeline }: Manifest, parameters: Readonly<Record<string, string>>): void {
  if (template === "stream") {
    throw new UsageError(
      `${table} reads a topic all the time, from a job that \`pulumi up\` starts. To try it on a local stack, pass --files.`,
    );
  }
  for (const name of Object.keys(parameters)) {
    if (pipeline.script !== undefined && FILE_PARAMETERS.includes(name))
      throw new UsageError(`--${name} does not go with the source of ${table}, which is ${pipeline.script}.`);
    if (TEMPLATES[template].parameters.some((parameter) => parameter.name === name)) continue;
    throw new UsageError(`--${name} does not go with the source of ${table}, whose pipeline is ${template}.`);
  }
}

function describe(step: StepResult, { pipeline }: Manifest, date: string): string {
  switch (step.kind) {
    case "launch": {
      const { read, accepted = 0, rejected = 0 } = step.counters;
      const rejects =
        rejected > 0 ? ` Rejected ${rejected.toLocaleString("en")}: see ${pipeline.rejects}${date.slice(0, 10)}/` : "";
      return read === undefined
        ? "The pipeline finished."
        : `Read ${counted(read, "record")}, which gave ${counted(accepted, "row")}.${rejects}`;
    }
    case "bigquery":
      return `Merged in BigQuery: ${counted(step.written, "row")} added or replaced.`;
    case "mysql":
      return "Merged in MySQL.";
    case "check":
      return describeCheck(step.result);
  }
}

function parseDate(text: string): string {
  const full = text.length === 10 ? `${text}T00:00:00` : text;
  // Date takes 30 February for a day in March.
  if (/^[1-9]\d{3}-/.test(text) && new Date(`${full}Z`).toJSON() === `${full}.000Z`) return text;
  throw new InvalidArgumentError("Write a date that exists, as 2024-06-30 or 2024-06-30T14:00:00.");
}
