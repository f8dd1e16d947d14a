/** A Pulumi stack, local or in the cloud, as the commands see it. */
import { InputError, ServiceError } from "../model/errors.ts";
import type { StoreSettings } from "../stores/settings.ts";
import type { PulumiProject } from "./project.ts";
import type { PulumiResult, PulumiRun } from "./run.ts";

export interface PulumiOptions {
  readonly input?: string;
  /** These variables are added to this process's environment. */
  readonly env?: NodeJS.ProcessEnv;
  /** Sends what Pulumi prints to standard error, instead of returning it. */
  readonly show?: boolean;
}

export interface Stack {
  readonly name: string;
  readonly isLocal: boolean;
  /** The folder of Pulumi.yaml. */
  readonly directory: string;
  /** The project's name, which is the namespace of its config. */
  readonly project: string;
  /** The stack's outputs as they were when the command began, with secrets shown. */
  readonly outputs: Readonly<Record<string, unknown>>;
  readonly deployed: boolean;
  /** Throws if the stack is not deployed. */
  readonly stores: StoreSettings;
  /** Runs Pulumi on this stack and gives its standard output. A failure is thrown. */
  pulumi(args: readonly string[], options?: PulumiOptions): Promise<string>;
  /** Gives the config by full key, such as `gcp:project`. A scalar may come as text, and secrets cannot be read. */
  config(): Promise<Record<string, unknown>>;
}

type Engine = (args: readonly string[], options: PulumiRun) => Promise<PulumiResult>;

export const upCommand = ({ isLocal, name }: Pick<Stack, "isLocal" | "name">): string =>
  `${isLocal ? "starform local" : "pulumi"} up${name === "local" ? "" : ` --stack ${name}`}`;

export function throwing(engine: Engine): Stack["pulumi"] {
  return async (args, { input, env, show } = {}) => {
    const { code, stdout, stderr } = await engine(["--non-interactive", ...args], {
      input,
      env,
      output: show ? "progress" : undefined,
    });
    if (code === 0) return stdout;
    // Pulumi prints diagnostics on standard output. With --show-secrets that may hold secrets, so it is left out.
    const details = args.includes("--show-secrets") ? stderr : stdout + stderr;
    throw new ServiceError(`pulumi ${args[0]} failed.\n${details}`.trimEnd());
  };
}

export function stackOf(
  project: PulumiProject,
  { name, isLocal }: Pick<Stack, "name" | "isLocal">,
  outputs: Stack["outputs"],
  methods: Pick<Stack, "pulumi" | "config">,
): Stack {
  return {
    name,
    isLocal,
    directory: project.directory,
    project: project.name,
    outputs,
    deployed: outputs.stores !== undefined,
    get stores() {
      if (outputs.stores !== undefined) return outputs.stores as StoreSettings;
      throw new InputError(
        `Stack ${name} is not deployed: it has no output called stores. Run \`${upCommand({ isLocal, name })}\`. ` +
          "A program of your own must export `stores = warehouse.stores`.",
      );
    },
    ...methods,
  };
}
