import { CommanderError } from "commander";
import { StarformError } from "../model/errors.ts";
import { limitMemoryOf } from "./memory.ts";
import { programWith } from "./program.ts";
import { withSpending } from "./spending.ts";

async function main(argv: readonly string[]): Promise<void> {
  const chosen = argv[0] === "help" ? argv[1] : argv[0];
  const program = await programWith((name) => name === chosen);
  const command = program.commands.find((found) => found.name() === chosen);
  if (command) limitMemoryOf(command.name());
  await withSpending(command, () => program.parseAsync(argv, { from: "user" }));
}

// A reader such as `head` may close the pipe early. The command still has to stop what it started.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") throw error;
});

try {
  await main(process.argv.slice(2));
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  } else if (error instanceof StarformError) {
    console.error(error.message);
    process.exitCode = error.exitCode;
  } else {
    throw error;
  }
}
