import { join } from "node:path";
import { ensurePythonEnv, type PythonEnv } from "../local/toolchain/python.ts";

/** dlt, and TPC-H's generator. */
export const ensureTools = (): Promise<PythonEnv> =>
  ensurePythonEnv({ name: "bench", python: "3.13", requirements: join(import.meta.dirname, "requirements/tools.txt") });
