import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../model/errors.ts";
import { didYouMean } from "../../model/suggest.ts";
import { readYaml } from "../yaml-file.ts";

type Config = Readonly<Record<string, unknown>>;

interface ProjectFile {
  readonly name: string;
  readonly main?: string;
  readonly stackConfigDir?: string;
  readonly runtime?: { readonly options?: MockedProject["options"] };
  readonly config?: Config | null;
}

/** What Pulumi would read for one stack. */
export interface MockedProject {
  readonly name: string;
  readonly program: string;
  readonly options: { readonly typescript?: boolean; readonly tsconfig?: string; readonly nodeargs?: string };
  readonly config: Record<string, string>;
  readonly secretKeys: string[];
}

/** Stands for an encrypted value, which takes credentials to read. */
const SECRET = "[secret]";

export function readProject(directory: string, stack: string, overrides: Config): MockedProject {
  const projectFile = pulumiFile(directory, "Pulumi");
  if (!projectFile)
    throw new InputError(`${directory} has no Pulumi.yaml. Pass the project's folder as \`directory\`.`);
  const { name, main = ".", stackConfigDir = ".", runtime, config: declared } = readYaml(projectFile) as ProjectFile;

  const layers = [defaultsOf(declared ?? {}), stackConfig(join(directory, stackConfigDir), stack), overrides];
  const qualified = layers
    .flatMap(Object.entries)
    .map(([key, value]) => [key.includes(":") ? key : `${name}:${key}`, value] as const);
  const config: MockedProject["config"] = {};
  const secretKeys = new Set<string>();
  for (const [key, value] of new Map(qualified)) {
    if (value == null) continue;
    const json = JSON.stringify(value, (_name, item: unknown) => {
      if (!isObject(item) || typeof item.secure !== "string") return item;
      secretKeys.add(key);
      return SECRET;
    });
    config[key] = json.startsWith('"') ? (JSON.parse(json) as string) : json;
  }
  return { name, program: main, options: runtime?.options ?? {}, config, secretKeys: [...secretKeys] };
}

function pulumiFile(folder: string, stem: string): string | undefined {
  return ["yaml", "yml"].map((extension) => join(folder, `${stem}.${extension}`)).find(existsSync);
}

function stackConfig(folder: string, stack: string): Config {
  const file = pulumiFile(folder, `Pulumi.${stack}`);
  if (file) return (readYaml(file) as Pick<ProjectFile, "config">).config ?? {};
  // A misspelt stack must not pass on defaults.
  const stacks = (existsSync(folder) ? readdirSync(folder) : []).flatMap(
    (name) => /^Pulumi\.(.+)\.ya?ml$/.exec(name)?.[1] ?? [],
  );
  throw new InputError(`${folder} has no Pulumi.${stack}.yaml. ${didYouMean(stack, stacks)}Name a stack that has one.`);
}

/** Pulumi.yaml gives a key a plain value, or declares it with a `value` or a `default`. */
function defaultsOf(declared: Config): Config {
  return Object.fromEntries(
    Object.entries(declared).map(([key, entry]) => [key, isObject(entry) ? (entry.value ?? entry.default) : entry]),
  );
}

function isObject(value: unknown): value is Config {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
