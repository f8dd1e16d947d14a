/** Runs Ruff on all Python and mypy on the Python source. With --fix, Ruff fixes what it can. Paths narrow Ruff. */
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { cacheDirectory } from "../local/paths.ts";
import { ensurePythonEnv } from "../local/toolchain/python.ts";

const ROOT = join(import.meta.dirname, "..");
const SOURCE = ["pipelines/main.py", "pipelines/starform_pipelines", "pipelines/dags", "local", "examples", "bench"];

const fix = process.argv.includes("--fix");
const paths = process.argv.slice(2).filter((argument) => argument !== "--fix");
const requirements = join(ROOT, "pipelines/requirements/lint.txt");
const { bin } = await ensurePythonEnv({ name: "python-lint", python: "3.13", requirements });

const commands = [
  ["ruff", "format", "--no-cache", ...(fix ? [] : ["--check"]), ...paths],
  ["ruff", "check", "--no-cache", ...(fix ? ["--fix"] : []), ...paths],
  ["mypy", "--cache-dir", join(cacheDirectory(), "mypy"), ...SOURCE],
];
for (const [tool = "", ...args] of commands) {
  if (spawnSync(join(bin, tool), args, { cwd: ROOT, stdio: "inherit" }).status !== 0) process.exitCode = 1;
}
