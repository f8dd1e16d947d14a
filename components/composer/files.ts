import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { Manifest } from "../../manifest/manifest.ts";
import { CATCH_UP, FILE_PARAMETERS, TEMPLATES } from "../../manifest/templates.ts";
import { PIPELINES_DIRECTORY } from "../../manifest/image.ts";
import { asJson } from "../dataflow/objects.ts";

/** The warehouse's folder among an environment's DAGs. It is a Python package, and leads each DAG's id. */
export const dagFolder = (prefix?: string): string => (prefix ? `${prefix}_starform` : "starform");

const read = (path: string): string => readFileSync(join(PIPELINES_DIRECTORY, path), "utf8");

/** The one file that Airflow parses. */
export const entryFile = (): string => read("dags/dags.py");

/**
 * Keeps Airflow from parsing the modules as DAG files. Airflow 3 reads it as a glob. Airflow 2 searches for it as a
 * regular expression in the path from the root of all DAGs, where the slash keeps it from matching a prefix.
 */
export const IGNORE_FILE = "/factory\n";

/** What the entry file imports, by path in the folder. */
export function factoryFiles(): Record<string, string> {
  const own = readdirSync(join(PIPELINES_DIRECTORY, "dags/factory")).filter((file) => file.endsWith(".py"));
  return Object.fromEntries(own.map((file) => [`factory/${file}`, read(`dags/factory/${file}`)]));
}

/** Airflow reads this at every parse, so it leaves out what only Beam uses. It adds what a run may set. */
export function dagManifest(manifest: Manifest): string {
  const fixed = manifest.launch.body.launchParameter.parameters;
  const launches = manifest.steps.some(({ kind }) => kind === "launch");
  const parameters = TEMPLATES[manifest.template].parameters.filter(
    ({ name }) => launches && !(name in fixed) && name !== CATCH_UP.name,
  );
  // A user's own pipeline is launched as a load is, and reads no files of Starform's choosing.
  const taken = parameters.filter(
    ({ name }) => manifest.pipeline.script === undefined || !FILE_PARAMETERS.includes(name),
  );
  return asJson({ ...manifest, pipeline: undefined, parameters: taken });
}
