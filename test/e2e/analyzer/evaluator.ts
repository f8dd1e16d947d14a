import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { ensurePythonEnv } from "../../../local/toolchain/python.ts";

/** The rows of a query, or the text of its error. */
export type Evaluation = (string | null)[][] | string;

/** Runs queries on Google's reference implementation of GoogleSQL. They read no table, and give only STRING columns. */
export async function evaluate(queries: readonly string[]): Promise<Evaluation[]> {
  const requirements = join(import.meta.dirname, "requirements.txt");
  const { python } = await ensurePythonEnv({ name: "analyzer", python: "3.13", requirements });
  const running = promisify(execFile)(python, [join(import.meta.dirname, "evaluate.py")], { maxBuffer: Infinity });
  running.child.stdin?.end(JSON.stringify(queries));
  return JSON.parse((await running).stdout) as Evaluation[];
}
