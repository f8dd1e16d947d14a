/**
 * The baseline of a deployed project: a program that spells out its resources one by one, and a state in which they
 * exist. Both are derived from the project's state, so the two sides cannot drift apart.
 */
import type { StateResource } from "../local/pulumi/state.ts";
import type { Run } from "./benchmark.ts";
import { Project } from "./project.ts";

interface Resource extends StateResource {
  readonly provider?: string;
  readonly dependencies?: readonly string[];
  readonly propertyDependencies?: object;
  readonly retainOnDelete?: boolean;
  readonly additionalSecretOutputs?: readonly string[];
}

interface State {
  readonly deployment: { readonly resources: readonly Resource[] };
}

export interface TwinOptions {
  readonly language: "typescript" | "javascript";
  /** The types of resource that the twin has. */
  readonly types: RegExp;
}

export interface Twin {
  readonly project: Project;
  /** How many resources each side declares. */
  readonly resources: { readonly starform: number; readonly baseline: number };
}

const SIGNATURE = "4dabf18193072939515e22adb298388d";

/** That of `pulumi new gcp-typescript`, but for the module settings, whose old values TypeScript 6 refuses. */
const TSCONFIG = {
  compilerOptions: {
    strict: true,
    outDir: "bin",
    target: "es2020",
    module: "nodenext",
    moduleResolution: "nodenext",
    sourceMap: true,
    experimentalDecorators: true,
    pretty: true,
    noFallthroughCasesInSwitch: true,
    noImplicitReturns: true,
    forceConsistentCasingInFileNames: true,
  },
  files: ["index.ts"],
};

export async function twinOf(run: Run, original: Project, { language, types }: TwinOptions): Promise<Twin> {
  const state = JSON.parse(await original.pulumi(["stack", "export", "--show-secrets"])) as State;
  const all = state.deployment.resources;
  const [stack] = all.filter(({ type }) => type === "pulumi:pulumi:Stack") as [Resource];
  const providers = all.filter(
    ({ type, urn }) =>
      type.startsWith("pulumi:providers:") &&
      all.some((user) => types.test(user.type) && user.provider?.startsWith(`${urn}::`)),
  );
  const urns = new Map(
    all.filter(({ type }) => types.test(type)).map(({ urn }) => [urn, urn.replace(/starform:index:\w+\$/g, "")]),
  );
  const kept = all.flatMap((resource): Resource | [] => {
    const urn = urns.get(resource.urn);
    if (!urn) return [];
    const dependencies = (resource.dependencies ?? []).flatMap((other) => urns.get(other) ?? []);
    return { ...resource, urn, parent: stack.urn, dependencies, propertyDependencies: undefined };
  });

  const tsNode = language === "typescript";
  const files: Record<string, string> = tsNode
    ? { "index.ts": programOf(kept), "tsconfig.json": JSON.stringify(TSCONFIG) }
    : { "index.js": programOf(kept) };
  const project = new Project(run, { files, tsNode, config: original.config });
  const resources = [{ ...stack, outputs: {} }, ...providers, ...kept];
  await project.pulumi(["stack", "import"], {
    input: JSON.stringify({ ...state, deployment: { ...state.deployment, resources } }),
  });
  const declared = all.filter(({ type }) => !type.startsWith("pulumi:"));
  return { project, resources: { starform: declared.length, baseline: kept.length } };
}

function programOf(resources: readonly Resource[]): string {
  const variables = new Map(resources.map(({ urn }, index) => [urn, `resource${index}`]));
  const statements = resources.map((resource) => {
    const { urn, type, inputs, protect, retainOnDelete, additionalSecretOutputs, dependencies = [] } = resource;
    const dependsOn = dependencies.map((other) => variables.get(other));
    const options = `{ ...${literal({ protect, retainOnDelete, additionalSecretOutputs })}, dependsOn: [${dependsOn}] }`;
    const name = urn.split("::").slice(3).join("::");
    return `const ${variables.get(urn)} = new ${constructorOf(type)}${literal(name)}, ${literal(inputs)}, ${options});`;
  });
  const packages = ["pulumi", "gcp", ...(resources.some(({ type }) => type.startsWith("random:")) ? ["random"] : [])];
  const imports = packages.map((name) => `import * as ${name} from "@pulumi/${name}";`);
  return [...imports, ...statements, ""].join("\n");
}

/** Up to the resource's name. */
function constructorOf(type: string): string {
  const [provider, module = "", name] = type.split(":");
  if (provider === "pulumi-nodejs") return `pulumi.CustomResource(${literal(type)}, `;
  return `${[provider, module.split("/")[0], name].filter((part) => part !== "index").join(".")}(`;
}

function literal(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(literal).join(", ")}]`;
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  const { [SIGNATURE]: signature, plaintext, text, path } = value as Record<string, string | undefined>;
  if (signature && plaintext !== undefined) return `pulumi.secret(${literal(JSON.parse(plaintext))})`;
  if (signature)
    return path
      ? `new pulumi.asset.FileAsset(${literal(path)})`
      : `new pulumi.asset.StringAsset(${literal(text ?? "")})`;
  const entries = Object.entries(value).filter(([, item]) => item !== undefined);
  return `{ ${entries.map(([key, item]) => `${JSON.stringify(key)}: ${literal(item)}`).join(", ")} }`;
}
