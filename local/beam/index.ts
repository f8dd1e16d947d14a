/** Runs Beam on this machine. */
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { InputError, ServiceError } from "../../model/errors.ts";
import type { Model } from "../../model/types.ts";
import type { Manifest } from "../../manifest/manifest.ts";
import { PIPELINES_DIRECTORY } from "../../manifest/image.ts";
import type { Counters } from "../../stores/pipelines/run.ts";
import { asset } from "../paths.ts";
import { spawnTethered } from "../../stack/processes.ts";
import { fingerprint } from "../toolchain/install.ts";
import { ensurePythonEnv, type PythonEnv } from "../toolchain/python.ts";
import { bytecodeDirectory, imageEnvironment, localImage } from "./image.ts";

export interface PipelineCommand {
  readonly command: string;
  readonly args: readonly string[];
  /** To add to the environment, which must also have the servers' addresses. */
  readonly env: Readonly<Record<string, string>>;
}

export interface PipelineOptions {
  /** The folder of the transforms and their requirements.txt. */
  readonly transforms?: string;
  /** Says which of that folder's files the image holds. */
  readonly model?: Model;
  /** Stands in for the secret that the manifest names. */
  readonly mysqlPassword?: string;
  /** A user's own pipeline, to run instead of the manifest's template. */
  readonly script?: string;
  /** Leaves `script` to reach Google Cloud, instead of the local servers. */
  readonly onCloud?: boolean;
}

/** The packages of the image, and those of another requirements file if there is one. */
export async function ensureBeam(more?: string): Promise<PythonEnv> {
  const runtime = join(PIPELINES_DIRECTORY, "requirements/runtime.txt");
  const ensure = (requirements: string): Promise<PythonEnv> =>
    ensurePythonEnv({ name: "beam", python: "3.13", requirements });
  if (!more || !existsSync(more)) return ensure(runtime);
  const both = `${readFileSync(runtime, "utf8")}# ${fingerprint(readFileSync(more, "utf8"))}\n-r ${JSON.stringify(resolve(more))}\n`;
  return withFile("requirements.txt", both, ensure);
}

/** Add `--name=value` to its arguments for each parameter of the launch. */
export async function localPipelineCommand(options: PipelineOptions): Promise<PipelineCommand> {
  const { transforms, script, onCloud } = options;
  const { python } = await ensureBeam(transforms && join(transforms, "requirements.txt"));
  return {
    command: python,
    // -P keeps the working folder off the path, as in the image.
    args: ["-P", ...(onCloud ? [] : ["-m", "starform_local"]), ...(script ? [resolve(script)] : [])],
    env: localEnvironment(options),
  };
}

/** Writes the image's folder, and gives the variables with which Python runs from it. */
export function localEnvironment({ transforms, model, mysqlPassword }: PipelineOptions): Record<string, string> {
  const image = localImage(transforms ? model : undefined, transforms ?? "");
  const inImage = imageEnvironment(image);
  return {
    ...inImage,
    PYTHONPATH: [inImage.PYTHONPATH, asset("beam")].join(delimiter),
    // These two are for starform_local/project.py.
    STARFORM_TRANSFORMS: transforms ? resolve(transforms) : "",
    STARFORM_TRANSFORMS_COPY: join(image, "transforms"),
    // So that no __pycache__ appears in the project.
    PYTHONPYCACHEPREFIX: bytecodeDirectory(),
    // Many containers forbid bytecode. With a prefix, each start would then compile Beam and Python's own library.
    PYTHONDONTWRITEBYTECODE: "",
    ...(mysqlPassword && { STARFORM_MYSQL_PASSWORD: mysqlPassword }),
  };
}

/** Waits for the pipeline. What it prints goes to standard error. */
export async function runPipeline(
  manifest: Manifest,
  parameters: Readonly<Record<string, string>>,
  options: PipelineOptions,
): Promise<Counters> {
  const { command, args, env } = await localPipelineCommand(options);
  return withFile("manifest.json", JSON.stringify(manifest), async (path) => {
    const flags = Object.entries({ ...parameters, manifest: path }).map(([name, value]) => `--${name}=${value}`);
    const child = spawnTethered(command, [...args, ...flags], { env: { ...process.env, ...env } });
    let output = "";
    child.stdout?.on("data", (chunk: Buffer) => (options.onCloud ? process.stderr.write(chunk) : (output += chunk)));
    child.stderr?.on("data", (chunk: Buffer) => process.stderr.write(chunk));
    const [code] = (await once(child, "close")) as [number | null];
    if (code === 0) return JSON.parse(/\{.*\}(?=\s*$)/.exec(output)?.[0] ?? "{}") as Counters;
    throw new (code === 1 ? InputError : ServiceError)(
      `The pipeline of ${manifest.table} failed, so nothing was merged.`,
    );
  });
}

async function withFile<T>(name: string, text: string, work: (path: string) => Promise<T>): Promise<T> {
  const folder = mkdtempSync(join(tmpdir(), "starform-beam-"));
  try {
    writeFileSync(join(folder, name), text);
    return await work(join(folder, name));
  } finally {
    rmSync(folder, { recursive: true });
  }
}
