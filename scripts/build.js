// Builds dist/, which mirrors the checkout. npm runs this for `npm pack` and for an install from git, on any Node.
import { spawnSync } from "node:child_process";
import { cpSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, join } from "node:path";

/** What the compiled code reads at run time, and looks for beside itself. */
const ASSETS = [
  "cli",
  "local",
  "pipelines",
  ".github/workflows",
  "policy/PulumiPolicy.yaml",
  "policy/settings.yaml",
  "Pulumi.dev.yaml",
  "Pulumi.prod.yaml",
];
const LEFT_OUT = /\.c?ts$|^(tests|__pycache__|\.venv|\.\w+_cache)$|\.egg-info$/;

// A checkout runs from source, so its own install has no use for a build.
if (process.env.STARFORM_SKIP_BUILD === "1") process.exit(0);

const root = join(import.meta.dirname, "..");
const dist = join(root, "dist");
rmSync(dist, { recursive: true, force: true });

function run(args, output) {
  const { status } = spawnSync(process.execPath, args, { cwd: root, stdio: ["ignore", output, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

// Standard output belongs to npm, which prints the tarball's name there.
run([createRequire(import.meta.url).resolve("typescript/bin/tsc"), "--project", "tsconfig.build.json"], 2);
run(["scripts/bundle-engine.js", join(dist, "pipelines/engine")], "ignore");

for (const path of ASSETS) {
  cpSync(join(root, path), join(dist, path), { recursive: true, filter: (source) => !LEFT_OUT.test(basename(source)) });
}
