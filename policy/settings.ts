import { existsSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { InputError } from "../model/errors.ts";
import { didYouMean } from "../model/suggest.ts";
import type { Rule } from "./rule-definition.ts";
import { RULES } from "./rules/index.ts";
import { matchesAny } from "./wildcard.ts";
import { readYaml } from "./yaml-file.ts";

const LEVELS = ["mandatory", "advisory", "disabled"] as const;
export type Level = (typeof LEVELS)[number];

/** One rule, as one stack has it. */
export interface ConfiguredRule {
  readonly rule: Rule;
  readonly level: Level;
  /** Patterns for the names of resources that the rule leaves alone. */
  readonly except: readonly string[];
  readonly settings: Record<string, unknown>;
}

type Entries = Readonly<Record<string, string | object | undefined>>;

/** A misspelt key would leave a rule weaker than its author believes. */
function strict<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  const known = Object.keys(shape);
  const explain = (key: string): string => `"${key}" is not known here. ${didYouMean(key, known)}`;
  return z.strictObject(shape, {
    error: (issue) =>
      issue.code === "unrecognized_keys"
        ? `${issue.keys.map(explain).join("")}Write one of ${known.join(", ")}.`
        : undefined,
  });
}

const spelledOut = (entry: unknown): unknown => (typeof entry === "string" ? { level: entry } : entry);

const entrySchema = ({ settings }: Rule): z.ZodType<Record<string, unknown>> =>
  strict({ level: z.enum(LEVELS).default("mandatory"), except: z.array(z.string()).default([]), ...settings });

const ENTRIES = strict(
  Object.fromEntries(RULES.map((rule) => [rule.name, z.preprocess(spelledOut, entrySchema(rule)).optional()])),
).nullish();

const FILE = strict({ rules: ENTRIES, stacks: z.record(z.string(), ENTRIES).nullish() });

/** Reads settings.yaml in a policy pack's folder. Without one, every rule is mandatory. */
export function loadSettings(folder: string, stack: string): ConfiguredRule[] {
  const file = join(folder, "settings.yaml");
  return configure(existsSync(file) ? readYaml(file) : {}, stack, file);
}

/** `rules` comes first, then each entry of `stacks` that matches, in order. A later key replaces an earlier one. */
export function configure(document: unknown, stack: string, file: string): ConfiguredRule[] {
  const { error } = FILE.safeParse(document);
  if (error) {
    const lines = error.issues.map(({ path, message }) => `  ${path.join(".") || "(top)"}: ${message}`);
    throw new InputError(`Correct ${file}:\n${lines.join("\n")}`);
  }
  // From the document itself: what the schema returns is filled with defaults, which would undo earlier layers.
  const { rules, stacks } = document as { rules?: Entries | null; stacks?: Record<string, Entries | null> | null };
  const ofStack = Object.entries(stacks ?? {}).filter(([pattern]) => matchesAny([pattern], stack));
  const layers = [rules, ...ofStack.map(([, entries]) => entries)];
  return RULES.map((rule) => {
    const merged: unknown = Object.assign({}, ...layers.map((layer) => spelledOut(layer?.[rule.name])));
    const { level, except, ...settings } = entrySchema(rule).parse(merged);
    return { rule, level: level as Level, except: except as string[], settings };
  });
}
