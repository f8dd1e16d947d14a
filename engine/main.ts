/**
 * The row engine: the process that does for a Beam pipeline all that `starform load` does with files and rows. Python
 * starts it, and writes one line of JSON to it: the manifest, and where to listen. It ends when that pipe closes, as
 * it does however Python ends.
 */
import { rmSync } from "node:fs";
import { createServer } from "node:net";
import { constants } from "node:os";
import { dirname } from "node:path";
import { createInterface } from "node:readline";
import { upgradeManifest } from "../manifest/upgrade.ts";
import { InputError, messageOf, ServiceError, StarformError } from "../model/errors.ts";
import { asStep } from "../stores/job-scope.ts";
import { type Call, Connection } from "./protocol.ts";
import { REQUESTS } from "./requests.ts";
import { type Engine, engineOf, type RunFacts } from "./run.ts";

interface Request {
  readonly name: string;
  readonly run: RunFacts;
  readonly args: never;
}

async function serve(engine: Engine, connection: Connection): Promise<void> {
  try {
    const { header, blobs } = await connection.read<Request>();
    const handler = REQUESTS[header.name];
    if (!handler) throw new InputError(`The row engine has no request ${header.name}. Build the image again.`);
    const call: Call = {
      blobs,
      emit: (item, ...parts) => connection.write({ item }, parts),
      notice: (notice) => void connection.write({ notice }).catch(() => undefined),
      async ask<Answer>(question: object): Promise<Answer> {
        const [, answer] = await Promise.all([connection.write({ question }), connection.read<Answer>()]);
        return answer.header;
      },
    };
    const run = { ...engine, ...header.run };
    const result = await asStep("pipeline", engine.manifest, () => handler(run, header.args, call));
    await connection.write({ result: result ?? null });
  } catch (error) {
    await connection.write(failureOf(error)).catch(() => undefined);
  } finally {
    connection.close();
  }
}

/** A refusal would only come again. Anything else is worth Beam's retry, and a fault of our own needs its stack. */
function failureOf(error: unknown): object {
  if (error instanceof ServiceError) return { failure: error.message };
  if (error instanceof StarformError) return { refusal: error.message };
  return { failure: (error instanceof Error && error.stack) || messageOf(error) };
}

const input = createInterface({ input: process.stdin });
input.once("close", () => process.exit());
input.once("line", (line) => {
  const { manifest, socket } = JSON.parse(line) as { manifest: Parameters<typeof upgradeManifest>[0]; socket: string };
  process.once("exit", () => rmSync(dirname(socket), { recursive: true, force: true }));
  // A signal would otherwise end the process without that tidying.
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const)
    process.once(signal, () => process.exit(128 + constants.signals[signal]));
  const engine = engineOf(upgradeManifest(manifest));
  createServer((client) => void serve(engine, new Connection(client))).listen(socket, () => console.log("ready"));
});
