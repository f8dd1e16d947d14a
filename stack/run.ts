import { once } from "node:events";
import { text } from "node:stream/consumers";
import { type ProcessOptions, spawnTethered, type Stdio } from "./processes.ts";

export interface PulumiRun extends ProcessOptions {
  readonly input?: string;
  /**
   * `terminal` gives Pulumi this process's streams. `progress` sends all that it prints to standard error. `errors`
   * captures its standard output, and lets its standard error through. By default both are captured.
   */
  readonly output?: "terminal" | "progress" | "errors";
}

export interface PulumiResult {
  readonly code: number;
  readonly stdout: string;
  readonly stderr: string;
}

export const INTERRUPTED = 130;

/** Runs a Pulumi CLI. On Ctrl-C this process waits for it, because Pulumi finishes its step and saves its state. */
export async function runPulumi(
  cli: string,
  args: readonly string[],
  { input, output, ...options }: PulumiRun,
): Promise<PulumiResult> {
  const streams: Record<string, Stdio> = {
    terminal: [0, 1, 2],
    progress: ["pipe", 2, 2],
    errors: ["pipe", "pipe", 2],
    captured: ["pipe", "pipe", "pipe"],
  };
  const child = spawnTethered(cli, args, options, streams[output ?? "captured"]);
  child.stdin?.on("error", () => undefined).end(input);
  let interrupted = false;
  // SIGINT is not passed on: the terminal has sent it to Pulumi too, and a second one would make Pulumi give up at
  // once.
  const onSignal = (signal: NodeJS.Signals): void => {
    interrupted = true;
    if (signal === "SIGTERM") child.kill("SIGINT");
  };
  process.on("SIGINT", onSignal).on("SIGTERM", onSignal);
  try {
    const [[code], stdout, stderr] = await Promise.all([
      once(child, "exit") as Promise<[number | null]>,
      child.stdout ? text(child.stdout) : "",
      child.stderr ? text(child.stderr) : "",
    ]);
    return { code: interrupted ? INTERRUPTED : (code ?? 1), stdout, stderr };
  } finally {
    process.off("SIGINT", onSignal).off("SIGTERM", onSignal);
  }
}
