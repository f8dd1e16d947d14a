/** What `plan --stack`, `migrate` and `restore` share. */
import { createInterface } from "node:readline/promises";
import type { Command } from "commander";
import { UsageError } from "../model/errors.ts";
import type { Migration } from "../plan/migration.ts";
import { stackState, stateTextOf } from "../stack/state.ts";
import type { MigrateOptions } from "../stores/migrate/migrate.ts";
import { STATE_STEP } from "../stores/migrate/run.ts";
import { type DeployedWarehouse, withWarehouse } from "../stores/migrate/warehouse.ts";
import type { Stack } from "./stack.ts";
import { waitOption } from "./wait-option.ts";
import { wholeNumber } from "./whole-number.ts";

export async function withStackWarehouse<T>(
  stack: Stack,
  work: (warehouse: DeployedWarehouse) => Promise<T>,
): Promise<T> {
  const state = stackState(stack.name, stateTextOf(stack));
  const entries = (await stack.config())[`${stack.project}:adopt`];
  const adopt = Array.isArray(entries) ? entries.flatMap((entry) => String(entry).split(".").slice(1)) : [];
  return withWarehouse(stack.stores, { state, adopt }, work);
}

export interface ChangeOptions {
  readonly stack: string;
  readonly yes?: boolean;
  readonly dryRun?: boolean;
  readonly keepDays: number;
  readonly wait?: number;
}

export function withChangeOptions(command: Command): Command {
  return command
    .option("-y, --yes", "do not ask")
    .option("--dry-run", "show the steps and stop")
    .option("--keep-days <days>", "how long the snapshot that is taken first is kept", wholeNumber(1, 3650), 30)
    .addOption(waitOption());
}

export function runOptions({ keepDays, wait, dryRun }: ChangeOptions): Omit<MigrateOptions, "confirm"> {
  return {
    keepDays,
    dryRun,
    waitSeconds: wait,
    onWait: (message) => console.error(message),
    onStep: (summary, position, count) => console.error(`[${position}/${count}] ${summary}`),
  };
}

export const timeOf = (iso: string): string => `${iso.slice(0, 16).replace("T", " ")} UTC`;

export function describeSteps({ snapshots, steps }: Migration): string {
  const summaries = [...[...snapshots, ...steps].map(({ summary }) => summary), STATE_STEP];
  const width = String(summaries.length).length + 2;
  return ["Steps:", ...summaries.map((summary, index) => `${String(index + 1).padStart(width)}. ${summary}`)].join(
    "\n",
  );
}

/** Whether to go ahead. */
export async function agree(
  question: string,
  { yes, dryRun }: Pick<ChangeOptions, "yes" | "dryRun">,
): Promise<boolean> {
  if (dryRun) return false;
  if (yes) return true;
  if (!process.stdin.isTTY)
    throw new UsageError("There is no terminal to ask in. Add --yes to go ahead. Nothing was changed.");
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  // Ctrl-C and Ctrl-D end the question with an error.
  const answer = await terminal.question(`${question} [y/N] `).catch(() => "");
  terminal.close();
  if (/^y(es)?$/i.test(answer.trim())) return true;
  throw new UsageError("Cancelled. Nothing was changed.");
}
