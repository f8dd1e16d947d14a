import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { mkdirSync, mkdtempSync, readdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { dump } from "js-yaml";
import { readProject } from "../stack/project.ts";
import type { PulumiRun } from "../stack/run.ts";
import { LocalStack } from "../local/stack.ts";
import type { StoreSettings } from "../stores/settings.ts";
import type { Run } from "./benchmark.ts";
import { REPOSITORY } from "./processes.ts";

export interface ProjectFiles {
  /** By name. The program is the one that starts with `index.`. */
  readonly files: Readonly<Record<string, string>>;
  /** Runs the program as `pulumi new` sets it up, instead of as an ES module under Node alone. */
  readonly tsNode?: boolean;
  readonly config?: Readonly<Record<string, unknown>>;
}

/** The repository's own program. */
export const WAREHOUSE = `export * from ${JSON.stringify(join(REPOSITORY, "index.ts"))};\n`;

/** A program whose stack has one store, so that a command writes to no other. */
export const oneStore = (store: "bigquery" | "mysql"): string => `
  import * as starform from ${JSON.stringify(join(REPOSITORY, "components/index.ts"))};
  const { settings } = new starform.${store === "mysql" ? "MySql" : "BigQuery"}("store", starform.warehouseConfig());
  export const stores = { ${store}: settings };`;

/** A Pulumi project with a local stack, a Google project and a prefix of its own. */
export class Project {
  readonly directory: string;
  readonly config: Readonly<Record<string, unknown>>;
  readonly #stack: LocalStack;

  constructor({ folder }: Run, { files, tsNode = false, config }: ProjectFiles) {
    const prefix = `b${randomBytes(4).toString("hex")}`;
    this.directory = mkdtempSync(join(folder, "project-"));
    this.config = { "gcp:project": `bench-${prefix}`, prefix, ...config };
    const main = Object.keys(files).find((name) => name.startsWith("index."));
    const runtime = { name: "nodejs", options: { typescript: tsNode } };
    const all = {
      "Pulumi.yaml": dump({ name: "starform", runtime, main }),
      "Pulumi.local.yaml": dump({ config: this.config }),
      "package.json": JSON.stringify({ type: tsNode ? "commonjs" : "module" }),
      ...files,
    };
    for (const [name, text] of Object.entries(all)) writeFileSync(this.path(name), text);
    mkdirSync(this.path("node_modules"));
    for (const name of readdirSync(join(REPOSITORY, "node_modules"))) {
      symlinkSync(join(REPOSITORY, "node_modules", name), this.path(`node_modules/${name}`));
    }
    symlinkSync(REPOSITORY, this.path("node_modules/starform"));
    this.#stack = new LocalStack(readProject(this.directory), "local");
  }

  /** Gives the project deployed. Saving the state only at the end makes that quicker, and it is not what is measured. */
  static async deploy(run: Run, files: ProjectFiles): Promise<Project> {
    const project = new Project(run, files);
    await project.pulumi(["up", "--yes", "--skip-preview"], { env: { PULUMI_SKIP_CHECKPOINTS: "true" } });
    return project;
  }

  get stores(): Required<StoreSettings> {
    return this.#stack.state.outputs().stores as Required<StoreSettings>;
  }

  path(name: string): string {
    return join(this.directory, name);
  }

  async pulumi(args: readonly string[], options?: PulumiRun): Promise<string> {
    const { code, stdout, stderr } = await this.#stack.pulumi([...args, "--non-interactive"], options);
    assert.equal(code, 0, `pulumi ${args.join(" ")} failed:\n${stdout}${stderr}`);
    return stdout;
  }
}

/** The repository's own program, deployed with this schema. */
export const deployWarehouse = (run: Run, schema: string): Promise<Project> =>
  Project.deploy(run, { files: { "index.ts": WAREHOUSE, "schema.yaml": schema } });
