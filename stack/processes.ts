import { type ChildProcess, type IOType, spawn, type SpawnOptions } from "node:child_process";
import { accessSync, constants, statSync } from "node:fs";
import { delimiter, join } from "node:path";
import type { Writable } from "node:stream";
import { ServiceError } from "../model/errors.ts";

/** Every executable of that name on PATH, in order. */
export function allOnPath(name: string): string[] {
  const folders = (process.env.PATH ?? "").split(delimiter).filter(Boolean);
  return folders.map((folder) => join(folder, name)).filter(isExecutable);
}

export function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/**
 * The shell replaces itself with the command, after starting a watcher that reads a pipe from this process. If the pipe
 * closes before a line has come, this process has died, and the watcher kills the command.
 */
const TETHER = '(read -r _ <&3 || kill $$) >/dev/null 2>&1 & exec "$@" 3<&-';

export type ProcessOptions = Pick<SpawnOptions, "cwd" | "env">;

/** Standard input, output and error. */
export type Stdio = readonly [IOType | number, IOType | number, IOType | number];

/** Starts a process that is told to stop when this one ends, even by SIGKILL. */
export function spawnTethered(
  command: string,
  args: readonly string[],
  options: ProcessOptions = {},
  stdio: Stdio | "inherit" = ["ignore", "pipe", "pipe"],
): ChildProcess {
  const child = spawn("/bin/sh", ["-c", TETHER, "sh", command, ...args], {
    ...options,
    stdio: [...(stdio === "inherit" ? [0, 1, 2] : stdio), "pipe"],
  });
  const tether = child.stdio[3] as Writable;
  tether.on("error", () => undefined);
  child.once("exit", () => tether.end("\n"));
  return child;
}

/** Runs a tool to its end and gives its output. A failure quotes the end of that output. */
export function runTool(command: string, args: readonly string[], options?: ProcessOptions): Promise<string> {
  return new Promise((resolve, reject) => {
    const child = spawnTethered(command, args, options);
    let output = "";
    for (const stream of [child.stdout, child.stderr]) stream?.on("data", (chunk: Buffer) => (output += chunk));
    child.once("error", reject);
    child.once("close", (code) => {
      if (code === 0) resolve(output);
      else reject(new ServiceError(`${[command, ...args].join(" ")} failed:\n${lastLines(output)}`));
    });
  });
}

/** Gives a tool's output, or "" if the tool is missing or fails. */
export function tryTool(command: string, args: readonly string[], options?: ProcessOptions): Promise<string> {
  return runTool(command, args, options).catch(() => "");
}

export function lastLines(text: string): string {
  return text.trimEnd().split("\n").slice(-15).join("\n").replace(/^/gm, "  ");
}
