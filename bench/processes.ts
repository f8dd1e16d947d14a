import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { secondsOf, type Side } from "./benchmark.ts";

export const REPOSITORY = join(import.meta.dirname, "..");
export const STARFORM = join(REPOSITORY, "bin/starform.js");

export const probe = (name: string): string => join(import.meta.dirname, "probes", name);

interface Finished {
  readonly seconds: number;
  readonly stdout: string;
  readonly stderr: string;
}

/** A whole process, from its start to its end. A failure is thrown. */
export async function runProgram(
  program: string,
  args: readonly string[],
  cwd: string,
  env?: NodeJS.ProcessEnv,
): Promise<Finished> {
  let output = { stdout: "", stderr: "" };
  const seconds = await secondsOf(async () => {
    output = await promisify(execFile)(program, args, { cwd, env: { ...process.env, ...env }, maxBuffer: Infinity });
  });
  return { seconds, ...output };
}

export const runNode = (args: readonly string[], cwd: string): Promise<Finished> =>
  runProgram(process.execPath, args, cwd);

/** Times a command of Starform's, which must print that. */
export const commandSide =
  (args: readonly string[], cwd: string, prints: RegExp): Side =>
  async () => {
    const { seconds, stdout } = await runNode([STARFORM, ...args], cwd);
    assert.match(stdout, prints);
    return seconds;
  };

export interface Cost {
  readonly seconds: number;
  /** The command's own time on the processor, which leaves out its waits for a server. */
  readonly processorSeconds: number;
  /** The peak of the command's resident memory. */
  readonly megabytes: number;
}

export async function costOf(args: readonly string[], cwd: string): Promise<Cost> {
  const { seconds, stderr } = await runNode(["--require", probe("usage.cjs"), ...args], cwd);
  const figure = (name: string): number => Number(new RegExp(`^${name} (\\d+)$`, "m").exec(stderr)?.[1]);
  return { seconds, processorSeconds: figure("processor µs") / 1e6, megabytes: (figure("peak KiB") * 1024) / 1e6 };
}
