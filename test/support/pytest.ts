/** Makes each test of pytest's a test of Mocha's. test/python/mocha_bridge.py is the other end. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import type { Duplex } from "node:stream";
import { messageOf } from "../../model/errors.ts";
import { REPOSITORY } from "./cli.ts";

export interface PytestCommand {
  readonly python: string;
  readonly cwd: string;
  readonly args: readonly string[];
  readonly env: NodeJS.ProcessEnv;
}

export interface Collection {
  /** Each id is `FILE::NAME`. */
  readonly tests: readonly string[];
  /** Why each file that could not be collected failed. */
  readonly errors: Readonly<Record<string, string>>;
}

interface Outcome {
  readonly failure?: string;
  readonly isSkipped?: boolean;
}

/** Mocha must know its tests before any hook runs, so this is for the top level of a file. It never throws. */
export async function collect(command: () => Promise<PytestCommand>): Promise<Collection> {
  try {
    const pytest = new Pytest(await command());
    const collection = await pytest.receive<Collection>();
    await pytest.end();
    if (collection.tests.length + Object.keys(collection.errors).length === 0) throw new Error("It found no test.");
    return collection;
  } catch (error) {
    return { tests: [], errors: { pytest: messageOf(error) } };
  }
}

/** Call inside a `describe`. `start` is called only if one of the tests is chosen, and one process runs them all. */
export function declareTests({ tests, errors }: Collection, start: () => Promise<PytestCommand>): void {
  let pytest: Pytest | undefined;
  before("start pytest", async () => {
    if (tests.length === 0) return;
    pytest = new Pytest(await start());
    await pytest.receive<Collection>();
  });
  after("end pytest", () => pytest?.end());

  for (const [file, error] of Object.entries(errors)) {
    // With --grep, the test below may be left out, and those of the file would just be missing.
    console.error(`${file} could not collect its tests:\n${error}`);
    it(`${file} collects its tests`, () => Promise.reject(failure(error)));
  }
  for (const id of tests) {
    it(id, async function () {
      const outcome = await pytest!.run(id);
      if (outcome.failure !== undefined) throw failure(outcome.failure);
      if (outcome.isSkipped) this.skip();
    });
  }
}

/** Python's traceback says where it failed, and Node's stack would only distract. */
const failure = (text: string): Error => Object.assign(new Error(text), { stack: `Error: ${text}` });

/** It ends when its channel closes, and so also when Mocha dies. */
class Pytest {
  readonly #channel: Duplex;
  readonly #lines: AsyncIterator<string>;
  readonly #ended: Promise<number | string>;
  #output = "";
  #isRunning = false;

  constructor({ python, cwd, args, env }: PytestCommand) {
    const PYTHONPATH = [env.PYTHONPATH, join(REPOSITORY, "test/python")].filter(Boolean).join(delimiter);
    const child = spawn(python, ["-P", "-m", "pytest", "-p", "mocha_bridge", "-q", "--tb=short", ...args], {
      cwd,
      env: { ...env, PYTHONPATH },
      stdio: ["ignore", "pipe", "pipe", "pipe"],
    });
    for (const stream of [child.stdout, child.stderr]) stream?.on("data", (chunk: Buffer) => (this.#output += chunk));
    this.#channel = child.stdio[3] as Duplex;
    const lines = createInterface({ input: this.#channel });
    // A broken channel means that the process has ended, which `receive` reports.
    this.#channel.on("error", () => lines.close());
    lines.on("error", () => undefined);
    this.#lines = lines[Symbol.asyncIterator]();
    this.#ended = once(child, "close").then(([code, signal]) => code ?? signal, messageOf);
  }

  async run(id: string): Promise<Outcome> {
    // Otherwise this test would be given the outcome of one that has timed out.
    if (this.#isRunning) throw failure("pytest is still running an earlier test.");
    this.#isRunning = true;
    this.#channel.write(`${JSON.stringify(id)}\n`);
    return this.receive<Outcome>().finally(() => (this.#isRunning = false));
  }

  async receive<Message>(): Promise<Message> {
    const line = await this.#lines.next().catch(() => undefined);
    if (!line || line.done) throw await this.#death();
    return JSON.parse(line.value) as Message;
  }

  async end(): Promise<void> {
    this.#channel.end();
    if ((await this.#ended) !== 0) throw await this.#death();
  }

  async #death(): Promise<Error> {
    const status = await this.#ended;
    return failure(`pytest has ended with ${status}.\n${this.#output.slice(-4000)}`);
  }
}
