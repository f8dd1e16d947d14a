import { type Command, InvalidArgumentError, Option } from "commander";
import { InputError, UsageError } from "../model/errors.ts";
import { hasTable, isSeeded } from "../model/traits.ts";
import { findDimension, findTable } from "../model/tables.ts";
import type { Dimension, Model } from "../model/types.ts";
import { loadInputs, type LoadResult, stagedTable } from "../stores/load/index.ts";
import { allowDeleteOption, asOfOption } from "./as-of-options.ts";
import { type FileFlags, Files } from "./files.ts";
import { type LoadTarget, reportJson, reportLines } from "./load-report.ts";
import { withStoresOf } from "./merge.ts";
import { withReadOptions } from "./read-options.ts";
import { readSchema, type SchemaOptions, withSchemaOption } from "./schema-option.ts";
import { stackOption, withStack } from "./stack.ts";
import { waitOption } from "./wait-option.ts";

interface Options extends SchemaOptions, FileFlags {
  readonly stack: string;
  readonly to: "sql" | "datastore";
  readonly json?: boolean;
}

export function define(command: Command): void {
  withSchemaOption(command)
    .argument("<table>", "a dimension or a fact")
    .argument(
      "<files...>",
      "files, folders or globs, here or at gs://, of CSV, JSON, Parquet, Avro or xlsx; - is standard input",
    )
    .addOption(stackOption())
    .addOption(
      new Option("--to <store>", "sql is BigQuery and, for a dimension, MySQL")
        .choices(["sql", "datastore"])
        .default("sql"),
    )
    .option("--no-merge", "leave the rows in staging")
    .option("--rejects <file>", "write bad rows there, and load the rest")
    .option("--source <name>", "what a table with no key knows these rows by (default: each file's path)", notEmpty)
    .addOption(asOfOption())
    .addOption(allowDeleteOption())
    .option("--json", "print what became of the rows as JSON")
    .addOption(waitOption());
  withReadOptions(command).action(load);
}

function notEmpty(text: string): string {
  if (text === "") throw new InvalidArgumentError("It is empty.");
  return text;
}

async function load(name: string, paths: string[], options: Options): Promise<void> {
  const model = readSchema(options.schema);
  const files = new Files(paths, options);
  await files.findEarly();
  if (options.to === "datastore") return toDatastore(model, findDimension(model, name), files, options);
  if (model.dimensions.some((dimension) => !hasTable(dimension) && [dimension.table, dimension.name].includes(name))) {
    throw new InputError(`${name} has no schema, and so lives in Datastore only. Pass --to datastore.`);
  }
  const table = stagedTable(findTable(model, name));
  await withStoresOf(table, options.stack, async (stores, where) => {
    const result = await files.load(table, (inputs, settings) =>
      loadInputs(stores, table, inputs, { ...settings, model }),
    );
    report(
      result,
      { name: table.table, where, hasKey: table.uniqueKey.length > 0, isSnapshot: table.snapshot },
      options,
    );
  });
}

async function toDatastore(model: Model, dimension: Dimension, files: Files, options: Options): Promise<void> {
  if (isSeeded(dimension)) stagedTable(dimension);
  if (options.allowDelete)
    throw new UsageError("A load into Datastore is no snapshot. Give --allow-delete to `starform sync`.");
  if (!options.merge || options.source !== undefined)
    throw new UsageError("Datastore has no staging, so --no-merge and --source do not go with --to datastore.");
  const [{ DatastoreClient }, { loadIntoDatastore }] = await Promise.all([
    import("../stores/datastore/client.ts"),
    import("../stores/load/datastore.ts"),
  ]);
  await withStack(
    options.stack,
    async ({ stores: { datastore } }) => {
      if (!datastore) throw new InputError(`The stack ${options.stack} has Datastore turned off.`);
      const client = new DatastoreClient(datastore);
      const result = await files.load(dimension, (inputs, settings) =>
        loadIntoDatastore(client, model, dimension, inputs, settings),
      );
      report(result, { name: dimension.name, where: "Datastore", hasKey: true }, options);
    },
    { servers: ["datastore"] },
  );
}

function report(result: LoadResult, target: LoadTarget, options: Options): void {
  console.log(options.json ? JSON.stringify(reportJson(result)) : reportLines(result, target, options).join("\n"));
}
