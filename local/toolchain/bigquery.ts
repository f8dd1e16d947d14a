import { asset } from "../paths.ts";
import { ensurePythonEnv, type PythonEnv } from "./python.ts";

/** local-bigquery 0.4 needs DuckDB 2. It can be pinned once PyPI has the `duckdb-extension-*` packages for that version. */
export function ensureBigQueryEmulator(): Promise<PythonEnv> {
  return ensurePythonEnv({
    name: "bigquery-emulator",
    python: "3.13",
    requirements: asset("requirements/bigquery.txt"),
  });
}
