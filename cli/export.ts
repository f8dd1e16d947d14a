import { writeFile } from "node:fs/promises";
import { Argument, type Command, Option } from "commander";
import { type DbtPlace, describeDbtSources } from "../describe/dbt.ts";
import { InputError, messageOf } from "../model/errors.ts";
import { datasetNames } from "../sql/names.ts";
import { needBigQuery } from "../stores/settings.ts";
import { readSchema, type SchemaOptions, withSchemaOption } from "./schema-option.ts";

interface Options extends SchemaOptions {
  readonly stack?: string;
  readonly out?: string;
}

export function define(command: Command): void {
  const stack = "take the project and datasets from this deployed stack (default: dbt's project, and the usual names)";
  withSchemaOption(command)
    .addArgument(new Argument("<tool>", "what to write for: dbt gets a sources.yml").choices(["dbt"]))
    .addOption(new Option("-s, --stack <name>", stack).env("STARFORM_STACK"))
    .option("-o, --out <file>", "where to write it (default: standard output)")
    .action(async (_tool: string, { schema, stack, out }: Options) => {
      const model = readSchema(schema);
      const place = stack === undefined ? { datasets: datasetNames(undefined, model) } : await placeOf(stack);
      const text = describeDbtSources(model, place);
      if (out === undefined) return void process.stdout.write(text);
      await writeFile(out, text).catch((error: unknown) => {
        throw new InputError(
          `${out} cannot be written: ${messageOf(error)}. Give --out a path in a folder that exists.`,
        );
      });
      console.error(`Wrote ${out}.`);
    });
}

async function placeOf(name: string): Promise<DbtPlace> {
  const { withStack } = await import("./stack.ts");
  return withStack(name, async ({ stores }) => needBigQuery(stores, "dbt reads nothing else"), { servers: [] });
}
