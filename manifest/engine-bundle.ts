/** Finds the bundled row engine. The package ships it, and a checkout builds it whenever its sources have changed. */
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { basename, join } from "node:path";
import { ServiceError } from "../model/errors.ts";

const BUNDLER = "scripts/bundle-engine.js";
const LATEST = "latest.json";
/** An earlier build is kept this long, since another process may be about to read it. */
const GRACE_MS = 10 * 60_000;

interface Build {
  readonly folder: string;
  /** The SHA-256 of each file that it was made from. */
  readonly sources: Readonly<Record<string, string>>;
}

/** Gives the folder of `main.cjs`. `root` is a checkout, or the package's dist/. */
export function engineBundle(root = join(import.meta.dirname, "..")): string {
  if (!existsSync(join(root, BUNDLER))) return join(root, "pipelines/engine");
  const cache = join(root, "node_modules/.cache/starform-engine");
  return join(cache, (currentBuild(root, cache) ?? build(root, cache)).folder);
}

function currentBuild(root: string, cache: string): Build | undefined {
  if (!existsSync(join(cache, LATEST))) return undefined;
  const latest = JSON.parse(readFileSync(join(cache, LATEST), "utf8")) as Build;
  const isUnchanged = ([path, hash]: [string, string]): boolean =>
    existsSync(join(root, path)) &&
    createHash("sha256")
      .update(readFileSync(join(root, path)))
      .digest("hex") === hash;
  return existsSync(join(cache, latest.folder)) && Object.entries(latest.sources).every(isUnchanged)
    ? latest
    : undefined;
}

/** Processes that build at once need no lock: each fills a folder of its own, and only then names it, by a rename. */
function build(root: string, cache: string): Build {
  mkdirSync(cache, { recursive: true });
  const folder = mkdtempSync(join(cache, "build-"));
  const { status, stdout, stderr, error } = spawnSync(process.execPath, [join(root, BUNDLER), join(folder, "engine")], {
    encoding: "utf8",
  });
  if (status !== 0) {
    rmSync(folder, { recursive: true });
    throw new ServiceError(
      `The row engine could not be bundled for the pipelines' image.\n${error?.message ?? stderr}`,
    );
  }
  const built: Build = { folder: `${basename(folder)}/engine`, sources: JSON.parse(stdout) as Build["sources"] };
  writeFileSync(join(folder, LATEST), JSON.stringify(built));
  renameSync(join(folder, LATEST), join(cache, LATEST));
  for (const name of readdirSync(cache)) {
    const changed = statSync(join(cache, name), { throwIfNoEntry: false })?.mtimeMs ?? Date.now();
    if (Date.now() - changed > GRACE_MS) rmSync(join(cache, name), { recursive: true, force: true });
  }
  return built;
}
