/** Collects problems. A place is only a path until something is wrong there, so a sound file pays for no positions. */
import type { StoreName } from "../model/types.ts";
import type { Problem, ProblemCode } from "./problems.ts";
import { LIMITS } from "./limits.ts";

export type PathSegment = string | number;

export interface Position {
  readonly line: number;
  readonly column: number;
}

export interface SourceFile {
  readonly name: string;
  /** Where the value at `path` starts, or its key. For a path that is not there, the nearest place that is. */
  locate(path: readonly PathSegment[], part: "key" | "value"): Position;
  /** The value at `path` as JSON text, if the file is YAML. */
  jsonAt?(path: readonly PathSegment[]): string;
}

/** Ends validation when going on would only take time and memory. The report already says why. */
export class StopValidation extends Error {}

export type OptionalStore = Exclude<StoreName, "bigquery">;

export class ProblemReport {
  /** Whether a schedule that Airflow cannot run is an error. */
  readonly needsAirflow: boolean;
  readonly #without: readonly OptionalStore[];
  readonly #problems = new Map<string, Problem>();
  #warnings = 0;
  #errors = 0;

  constructor(without: readonly OptionalStore[] = [], needsAirflow = false) {
    this.#without = without;
    this.needsAirflow = needsAirflow;
  }

  /** Whether this store's limits apply. */
  covers(store: OptionalStore): boolean {
    return !this.#without.includes(store);
  }

  /** How many errors were reported, repeats included. */
  get errors(): number {
    return this.#errors;
  }

  /** In the order of each file. */
  get problems(): Problem[] {
    const byFile = Map.groupBy(this.#problems.values(), (problem) => problem.file);
    return [...byFile.values()].flatMap((list) => list.sort((a, b) => a.line - b.line || a.column - b.column));
  }

  add(problem: Problem): void {
    if (problem.severity !== "error" && ++this.#warnings > LIMITS.problems) return;
    // An anchor or a shared file of fields is read once for each use.
    this.#problems.set(JSON.stringify(problem), problem);
    if (problem.severity !== "error" || ++this.#errors < LIMITS.problems) return;
    const message = `Validation stopped after ${LIMITS.problems} errors.`;
    this.#problems.set("", { ...problem, code: "too-large", message, remedy: "Fix these, then run it again." });
    throw new StopValidation();
  }

  root(file: SourceFile): Place {
    return new Place(this, file);
  }

  /** A place known by its position rather than by a path. */
  at(name: string, line = 1, column = 1): Place {
    return this.root({ name, locate: () => ({ line, column }) });
  }
}

export class Place {
  readonly report: ProblemReport;
  readonly file: SourceFile;
  readonly parent: Place | undefined;
  readonly step: PathSegment | undefined;

  constructor(report: ProblemReport, file: SourceFile, parent?: Place, step?: PathSegment) {
    this.report = report;
    this.file = file;
    this.parent = parent;
    this.step = step;
  }

  get path(): PathSegment[] {
    return this.parent && this.step !== undefined ? [...this.parent.path, this.step] : [];
  }

  get position(): Position {
    return this.file.locate(this.path, "value");
  }

  /** The place of this value's key. */
  get key(): Place {
    const { line, column } = this.file.locate(this.path, "key");
    return this.report.at(this.file.name, line, column);
  }

  at(step: PathSegment): Place {
    return new Place(this.report, this.file, this, step);
  }

  error(code: ProblemCode, message: string, remedy: string): void {
    this.#add("error", code, message, remedy);
  }

  warn(code: ProblemCode, message: string, remedy: string): void {
    this.#add("warning", code, message, remedy);
  }

  hint(code: ProblemCode, message: string, remedy: string): void {
    this.#add("hint", code, message, remedy);
  }

  #add(severity: Problem["severity"], code: ProblemCode, message: string, remedy: string): void {
    this.report.add({ severity, code, file: this.file.name, ...this.position, message, remedy });
  }
}
