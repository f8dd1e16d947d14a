import { existsSync, writeFileSync } from "node:fs";
import type { Command } from "commander";
import { dump } from "js-yaml";
import { InputError, messageOf, UsageError } from "../model/errors.ts";
import { loadModel, schemaPath } from "../schema/load.ts";
import { datasetNames, type Datasets } from "../sql/names.ts";
import { BigQueryClient } from "../stores/bigquery/client.ts";
import { type ImportResult, importDatasets, withOwnDatasets } from "../stores/import/import.ts";
import { type SchemaOptions, withSchemaOption } from "./schema-option.ts";
import { stackOption, withStack } from "./stack.ts";

interface Options extends SchemaOptions, Datasets {
  readonly stack: string;
  readonly project?: string;
}

export function define(command: Command): void {
  const defaults = datasetNames();
  withSchemaOption(command)
    .addOption(stackOption())
    .option("--project <id>", "the Google Cloud project to read (default: the stack's gcp:project)")
    .option("--dimensions <dataset>", "the dataset of the dimensions", defaults.dimensions)
    .option("--facts <dataset>", "the dataset of the facts; it may be the same one", defaults.facts)
    .option("--inputs <dataset>", "a dataset of raw tables, to take over as inputs (default: one that Starform made)")
    .action(async (options: Options) => {
      const path = schemaPath(options.schema);
      if (existsSync(path))
        throw new InputError(
          `${path} exists, and import never overwrites a file. Move it away, or pass --schema NEW_FILE.`,
        );

      await withStack(
        options.stack,
        async (stack) => {
          const project = options.project ?? (await stack.config())["gcp:project"];
          if (typeof project !== "string")
            throw new UsageError(`Stack ${stack.name} has no gcp:project. Pass --project.`);
          // Only metadata is read, which needs no location.
          const client = new BigQueryClient({ project, location: "" });
          const datasets = await withOwnDatasets(client, options);
          const imported = await importDatasets(client, datasets);
          for (const notice of imported.notices) console.error(notice);
          write(path, imported.schema);
          console.error(
            `Wrote ${path}. To take the tables over, add this under config in Pulumi.${stack.name}.yaml, then deploy:`,
          );
          console.log(adoptionConfig(stack.project, datasets, imported));
        },
        { servers: ["bigquery"] },
      );
      // What only shows between tables, such as a dimension and a fact of one name, is the user's to settle.
      loadModel(path);
    });
}

function write(path: string, text: string): void {
  try {
    writeFileSync(path, text, { flag: "wx" });
  } catch (error) {
    throw new InputError(
      `${path} cannot be written: ${messageOf(error)}. Give --schema a path in a folder that exists.`,
    );
  }
}

function adoptionConfig(namespace: string, datasets: Datasets, { location, adopt }: ImportResult): string {
  const settings = Object.entries({ location, bigquery: { datasets }, adopt }).map(([key, value]) => [
    `${namespace}:${key}`,
    value,
  ]);
  return dump(Object.fromEntries(settings)).trimEnd().replace(/^/gm, "  ");
}
