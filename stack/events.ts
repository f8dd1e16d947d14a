import { randomUUID } from "node:crypto";
import { closeSync, openSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { StringDecoder } from "node:string_decoder";

interface StepEvent {
  readonly metadata: {
    readonly op: string;
    readonly type: string;
    readonly urn: string;
    readonly diffs?: readonly string[] | null;
  };
}

/** The parts of the engine's events that are read here. */
export interface EngineEvent {
  readonly diagnosticEvent?: {
    readonly severity: string;
    readonly urn?: string;
    readonly message?: string;
    /** This is set on a temporary status, which the next one replaces. */
    readonly ephemeral?: boolean;
  };
  /** The summary counts the resources by operation, such as `create`. */
  readonly summaryEvent?: { readonly resourceChanges?: Readonly<Record<string, number>> };
  readonly resourcePreEvent?: StepEvent;
  readonly resOutputsEvent?: StepEvent;
}

const READ_EVERY_MS = 200;

/** Calls `run` with the flags and variables that make Pulumi log its events. `onEvent` gets each as it is logged. */
export async function withEvents<T>(
  run: (flags: readonly string[], env: NodeJS.ProcessEnv) => Promise<T>,
  onEvent?: (event: EngineEvent) => void,
): Promise<T & { events: EngineEvent[] }> {
  const log = join(tmpdir(), `starform-events-${randomUUID()}.json`);
  const file = openSync(log, "wx+", 0o600);
  const decoder = new StringDecoder();
  const events: EngineEvent[] = [];
  let rest = "";
  const readOn = (): void => {
    const lines = (rest + decoder.write(readFileSync(file))).split("\n");
    // What follows the last line break is nothing, or half a line.
    rest = lines.pop() ?? "";
    for (const event of lines.map((line) => JSON.parse(line) as EngineEvent)) {
      events.push(event);
      onEvent?.(event);
    }
  };
  const timer = onEvent && setInterval(readOn, READ_EVERY_MS);
  try {
    const result = await run(["--event-log", log], { PULUMI_DEBUG_COMMANDS: "true" });
    readOn();
    return { ...result, events };
  } finally {
    clearInterval(timer);
    closeSync(file);
    rmSync(log, { force: true });
  }
}
