import { fork } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { extname, join, resolve } from "node:path";
import { runtime } from "@pulumi/pulumi";
import { InputError } from "../../model/errors.ts";
import { startJudge, type PolicyArgs } from "../judge.ts";
import { loadSettings } from "../settings.ts";
import { type MockedProject, readProject } from "./project.ts";
import type { DeclaredResource, Registration, ProgramRequest, ProgramResponse } from "./protocol.ts";

export interface CheckPoliciesOptions {
  /** Chooses Pulumi.<stack>.yaml, and the levels and settings of the rules. */
  readonly stack: string;
  /** Replaces keys of the stack's config; `undefined` removes one. A key with no namespace is the project's. */
  readonly config?: Readonly<Record<string, unknown>>;
  /** The folder of Pulumi.yaml. Default: the current one. */
  readonly directory?: string;
  /** The folder of settings.yaml, relative to `directory`. Default `policy`. */
  readonly policyPack?: string;
  /** Outputs that only Google could give, by resource name or type token. Others stay unknown, as in a first preview. */
  readonly outputs?: Readonly<Record<string, object>>;
  /** What each provider function returns, by token, such as `gcp:organizations/getProject:getProject`. */
  readonly calls?: Readonly<Record<string, object>>;
}

export interface Violation {
  readonly rule: string;
  /** The resource's name in the program. */
  readonly resource: string;
  readonly message: string;
}

export interface PolicyReport {
  /** Of mandatory rules: these would stop a deploy. */
  readonly violations: readonly Violation[];
  readonly advisories: readonly Violation[];
  readonly resources: readonly DeclaredResource[];
}

/** Runs a Pulumi program under mocks and judges what it declares. It needs no credentials, network or `pulumi` command. */
export async function checkPolicies(options: CheckPoliciesOptions): Promise<PolicyReport> {
  const directory = resolve(options.directory ?? ".");
  const project = readProject(directory, options.stack, options.config ?? {});
  const pack = resolve(directory, options.policyPack ?? "policy");
  if (options.policyPack !== undefined && !existsSync(pack)) {
    throw new InputError(`There is no folder ${pack}. Correct \`policyPack\`.`);
  }
  const rules = loadSettings(pack, options.stack);
  const registrations = await runProgram(directory, project, options);

  const defaults = providerConfig(project.config);
  const subjects = registrations.map<PolicyArgs>(({ providerProps = defaults, ...resource }) => ({
    ...resource,
    provider: { props: providerProps },
  }));
  const breaches = (level: string): Violation[] =>
    rules
      .filter((configured) => configured.level === level)
      .flatMap((configured) => {
        const judge = startJudge(configured);
        return subjects.flatMap((subject) =>
          judge(subject).map((message) => ({ rule: configured.rule.name, resource: subject.name, message })),
        );
      });
  return {
    violations: breaches("mandatory"),
    advisories: breaches("advisory"),
    resources: registrations.map(declared),
  };
}

/** In a process of its own, because a program runs only once in each, and Pulumi's state is global. */
async function runProgram(
  directory: string,
  project: MockedProject,
  { stack, outputs = {}, calls = {} }: CheckPoliciesOptions,
): Promise<readonly Registration[]> {
  const { name, program, config, secretKeys, options } = project;
  const child = fork(join(import.meta.dirname, `program${extname(import.meta.filename)}`), {
    cwd: directory,
    execArgv: [
      ...process.execArgv.filter((flag) => flag.startsWith("--conditions=")),
      ...(options.nodeargs?.match(/\S+/g) ?? []),
    ],
    env: {
      ...process.env,
      PULUMI_NODEJS_TYPESCRIPT: String(options.typescript ?? true),
      PULUMI_NODEJS_TSCONFIG_PATH: options.tsconfig,
    },
    silent: true,
  });
  let output = "";
  let response: ProgramResponse | undefined;
  for (const stream of [child.stdout, child.stderr])
    stream?.setEncoding("utf8").on("data", (text: string) => (output += text));
  child.on("message", (message) => (response = message as ProgramResponse));
  child.send({ project: name, stack, program, config, secretKeys, outputs, calls } satisfies ProgramRequest);

  const [code] = await once(child, "close");
  if (code === 0 && response) return response.registrations;
  const hints = (response?.unansweredCalls ?? []).map(
    (token) => `\nIt called ${token}, and got nothing back. Pass the result in \`calls\`.`,
  );
  throw new InputError(`The program failed for the stack ${stack}:\n${output.trim()}${hints.join("")}`);
}

function providerConfig(config: MockedProject["config"]): object {
  return Object.fromEntries(
    Object.entries(config).flatMap(([key, value]) => (key.startsWith("gcp:") ? [[key.slice(4), value]] : [])),
  );
}

function declared({ type, name, props }: Registration): DeclaredResource {
  const known = JSON.stringify(props, (_key, value: unknown) => (value === runtime.unknownValue ? undefined : value));
  return { type, name, inputs: JSON.parse(known) as DeclaredResource["inputs"] };
}
