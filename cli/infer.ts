import { Command } from "commander";
import { type InferResult, inferSchema } from "../infer/index.ts";
import { counted } from "../model/counts.ts";
import { fileStoreOf } from "../stores/storage/locate.ts";
import { Progress } from "./progress.ts";
import { type ReadFlags, readOptionsOf, withReadOptions } from "./read-options.ts";

/** Those of a load that can hold for every file of a folder. */
const READ_FLAGS = [
  "--encoding",
  "--delimiter",
  "--dialect",
  "--header",
  "--no-header",
  "--date-order",
  "--decimal",
  "--null",
];

export function define(command: Command): void {
  withInferOptions(
    command.argument("<folder>", "holds a file or a folder of parts for each table; here or at gs://"),
  ).action(async (folder: string, flags: ReadFlags) => {
    const inferred = await inferFrom(folder, flags);
    process.stdout.write(inferred.schema);
    console.error(summaryOf(inferred));
  });
}

export function withInferOptions(command: Command): Command {
  for (const option of withReadOptions(new Command()).options) {
    if (READ_FLAGS.includes(option.long ?? ""))
      command.addOption(option.helpGroup("How all the exports are written (default: as they show):"));
  }
  return command;
}

export async function inferFrom(folder: string, flags: ReadFlags): Promise<InferResult> {
  let progress: Progress | undefined;
  let rows = 0;
  return inferSchema(await fileStoreOf(folder), folder, {
    read: readOptionsOf(flags),
    onFiles: (files) => (progress = new Progress(files)),
    onBytes: (count) => progress?.addBytes(count),
    onRows: (count) => progress?.setRows((rows += count)),
  }).finally(() => progress?.stop());
}

export function summaryOf({ model, doubts }: InferResult): string {
  const found = `Found ${counted(model.dimensions.length, "dimension")} and ${counted(model.facts.length, "fact")}.`;
  const lines = doubts.map((doubt) => `  ${doubt.replaceAll("\n", "\n    ")}`);
  return [`${found} A comment marks each guess.${doubts.length > 0 ? " Look at these first:" : ""}`, ...lines].join(
    "\n",
  );
}
