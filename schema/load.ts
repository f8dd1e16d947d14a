import { formatProblem, type Problem, SchemaError } from "./problems.ts";
import { SchemaContext } from "./context.ts";
import { causeOf, readFromDisk, SideFiles, textOf } from "./files.ts";
import { readModel } from "./model.ts";
import { type OptionalStore, ProblemReport, StopValidation } from "./report.ts";
import { readYaml } from "./yaml.ts";
import type { Model } from "../model/types.ts";

export type { OptionalStore };

export const OPTIONAL_STORES = ["mysql", "datastore"] as const satisfies readonly OptionalStore[];

export interface LoadOptions {
  /** The stores that the warehouse lacks, whose limits therefore do not apply. Default: it has them all. */
  readonly without?: readonly OptionalStore[];
  /** Makes a schedule that Airflow cannot run an error. Default: it is a hint, since loads and `run` do not use it. */
  readonly needsAirflow?: boolean;
  /** Gets each warning, also when there are errors. Default: prints it to standard error. */
  readonly onWarning?: (warning: Problem) => void;
  /** Gets each hint of a valid schema, which is advice that `validate --strict` ignores. Default: none is shown. */
  readonly onHint?: (hint: Problem) => void;
}

export interface ParseOptions extends LoadOptions {
  /** The path that problems show, and that the files it names are relative to. Default: "schema.yaml". */
  readonly file?: string;
  /** Supplies a file that the schema names, and throws if there is none. Default: reads the disk. */
  readonly readFile?: (path: string) => string | Uint8Array;
}

/** The file that `loadModel` reads: `path`, else the variable SCHEMA_YAML_PATH, else ./schema.yaml. */
export function schemaPath(path?: string): string {
  return path ?? (process.env.SCHEMA_YAML_PATH || "schema.yaml");
}

/** Reads and validates a schema file. Throws a SchemaError that lists everything that is wrong with it. */
export function loadModel(path?: string, options: LoadOptions = {}): Model {
  const file = schemaPath(path);
  let content: Uint8Array;
  try {
    content = readFromDisk(file);
  } catch (error) {
    const report = new ProblemReport();
    const remedy = "Give its path, set SCHEMA_YAML_PATH, or write one with starform init.";
    report.at(file).error("unreadable-file", `Cannot read the schema: ${causeOf(error)}.`, remedy);
    throw new SchemaError(report.problems);
  }
  return parseModel(content, { ...options, file });
}

/** The same as `loadModel`, from a schema's text or bytes. */
export function parseModel(content: string | Uint8Array, options: ParseOptions = {}): Model {
  const { file = "schema.yaml", readFile = readFromDisk, onWarning = printWarning } = options;
  const report = new ProblemReport(options.without, options.needsAirflow);
  let model: Model | undefined;
  try {
    const text = textOf(content, file, report);
    const document = text === undefined ? undefined : readYaml(text, file, report);
    model = document && readModel(document, new SchemaContext(new SideFiles(file, readFile)));
  } catch (error) {
    if (!(error instanceof StopValidation)) throw error;
  }
  const {
    error: errors = [],
    warning: warnings = [],
    hint: hints = [],
  } = Object.groupBy(report.problems, ({ severity }) => severity);
  for (const warning of warnings) onWarning(warning);
  if (!model || errors.length > 0) throw new SchemaError(errors);
  // Beside an error, a hint would often be only its consequence.
  for (const hint of hints) options.onHint?.(hint);
  return model;
}

function printWarning(warning: Problem): void {
  console.error(formatProblem(warning));
}
