/** The pipelines' image without Docker: the folder that its Dockerfile copies, and the variables that it sets. */
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, statSync, utimesSync } from "node:fs";
import { delimiter, join } from "node:path";
import { writeImageContext } from "../../manifest/image.ts";
import type { Model } from "../../model/types.ts";
import { cacheDirectory } from "../paths.ts";

/** Each edit of a transform makes another folder. One is removed when no run has started from it for this long. */
const KEPT_MS = 2 * 24 * 3_600_000;

export const bytecodeDirectory = (): string => join(cacheDirectory(), "bytecode");

/** Gives a folder that is named by the image's tag, and so never changes under a run. */
export function localImage(model: Model | undefined, schemaDirectory: string): string {
  const images = join(cacheDirectory(), "images");
  // A table can be tried before the transforms of the others are written.
  const write = (target?: string): string =>
    join(images, writeImageContext(model, schemaDirectory, target, { skipMissing: true }));
  const known = write();
  if (existsSync(known)) {
    utimesSync(known, new Date(), new Date());
    return known;
  }
  // The copies of the user's code are for that user alone.
  mkdirSync(images, { recursive: true, mode: 0o700 });
  removeUnused(images);
  const draft = mkdtempSync(join(images, "draft-"));
  const folder = write(draft);
  try {
    renameSync(draft, folder);
  } catch (error) {
    rmSync(draft, { recursive: true });
    // Another process may have written the same folder meanwhile.
    if (!existsSync(folder)) throw error;
  }
  return folder;
}

/** The Dockerfile's ENV lines, with `folder` for /starform and this Node for the image's. */
export function imageEnvironment(folder: string): { PYTHONPATH: string } & Record<string, string> {
  return {
    STARFORM_NODE: process.execPath,
    PYTHONPATH: [folder, join(folder, "transforms")].join(delimiter),
    FLEX_TEMPLATE_PYTHON_PY_FILE: join(folder, "starform_main.py"),
  };
}

function removeUnused(images: string): void {
  for (const folder of readdirSync(images).map((name) => join(images, name))) {
    const used = statSync(folder, { throwIfNoEntry: false })?.mtimeMs ?? Date.now();
    if (Date.now() - used < KEPT_MS) continue;
    for (const path of [folder, join(bytecodeDirectory(), folder)]) rmSync(path, { recursive: true, force: true });
  }
}
