import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { InputError } from "../model/errors.ts";
import { tablesOf } from "../model/tables.ts";
import type { Model, Source } from "../model/types.ts";
import { engineBundle } from "./engine-bundle.ts";

/** The Python that ships with this package. */
export const PIPELINES_DIRECTORY = join(import.meta.dirname, "../pipelines");

const SHIPPED = ["Dockerfile", "requirements/runtime.txt", "starform_pipelines"];

type File = readonly [path: string, bytes: Buffer];

export interface ContextOptions {
  /** Leaves out a transform or a pipeline that is not there, instead of refusing it. */
  readonly skipMissing?: boolean;
}

/**
 * Fills `target` with all that the image is built from, and nothing else of the project, which may hold secrets. The
 * Dockerfile copies each path as it stands, so the folder can also be run in place. With no model, it holds nothing
 * of the user's. Gives a hash of the content; with no target, only that.
 */
export function writeImageContext(
  model: Model | undefined,
  schemaDirectory: string,
  target?: string,
  options: ContextOptions = {},
): string {
  const userPaths = model ? transformPaths(model, schemaDirectory, options) : [];
  const files = new Map<string, Buffer>([
    ...SHIPPED.flatMap((path) => contents(join(PIPELINES_DIRECTORY, path), path)),
    // It is renamed, so that a transform's module may be called main.
    ...contents(join(PIPELINES_DIRECTORY, "main.py"), "starform_main.py"),
    ...contents(engineBundle(), "engine"),
    ["transforms/requirements.txt", Buffer.alloc(0)],
    ...userPaths.flatMap((path) => contents(join(schemaDirectory, path), `transforms/${path}`)),
  ]);
  if (target !== undefined) fill(target, files);
  const hash = createHash("sha256");
  for (const [path, bytes] of files) hash.update(`${path}\0${bytes.length}\0`).update(bytes);
  return hash.digest("hex").slice(0, 16);
}

function fill(target: string, files: ReadonlyMap<string, Buffer>): void {
  rmSync(target, { recursive: true, force: true });
  for (const [path, bytes] of files) {
    mkdirSync(dirname(join(target, path)), { recursive: true });
    writeFileSync(join(target, path), bytes);
  }
}

/** The packages of the transforms and the users' own pipelines, the modules that they may import, and their requirements. */
function transformPaths(model: Model, directory: string, { skipMissing }: ContextOptions): string[] {
  const roots = tablesOf(model).flatMap(({ table, source }) => {
    const code = source && codeOf(table, source, directory);
    if (!code) return [];
    const file = code.candidates.find((path) => existsSync(join(directory, path)));
    if (file) return [file.replace(/\/.*/, "")];
    if (skipMissing) return [];
    throw new InputError(code.ifMissing);
  });
  if (roots.length === 0) return [];
  const beside = readdirSync(directory).filter((name) => name.endsWith(".py") || name === "requirements.txt");
  return [...new Set([...roots, ...beside])].sort();
}

/** Where a source's Python may be, if it has any. */
function codeOf(
  table: string,
  source: Source,
  directory: string,
): { candidates: string[]; ifMissing: string } | undefined {
  if (source.kind === "pipeline") {
    return {
      candidates: [source.pipeline],
      ifMissing: `The pipeline of ${table} is ${join(directory, source.pipeline)}, which is not there.`,
    };
  }
  if (!source.transform) return undefined;
  const module = source.transform.replace(/:.*/, "").replaceAll(".", "/");
  return {
    candidates: [`${module}.py`, `${module}/__init__.py`],
    ifMissing: `The transform of ${table} is ${source.transform}, but there is no ${join(directory, module)}.py. Put the module there.`,
  };
}

/** The file or the folder `from`, as it will be at `path` in the context. */
function contents(from: string, path: string): File[] {
  if (!statSync(from).isDirectory()) return [[path, readFileSync(from)]];
  return readdirSync(from)
    .filter((name) => name !== "__pycache__" && !name.startsWith("."))
    .sort()
    .flatMap((name) => contents(join(from, name), `${path}/${name}`));
}
