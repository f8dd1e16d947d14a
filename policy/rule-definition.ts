import type { z } from "zod";
import type { InputProperty } from "./property.ts";

/** A resource as the provider will get it: after every transform. */
export interface Resource {
  readonly type: string;
  readonly name: string;
  readonly inputs: InputProperty;
  /** The settings of its provider, such as `region`. */
  readonly provider: InputProperty;
  /** The dotted paths of the inputs that are Pulumi secrets. Only for a mandatory rule with `seesSecrets`. */
  readonly secrets: readonly string[];
}

/** Reads as "<resource> <fault>, so <harm>. <fix>". */
export interface RuleFinding {
  readonly fault: string;
  readonly harm: string;
  readonly fix: string;
}

export type RuleCheck = (resource: Resource) => Iterable<RuleFinding>;

export interface Rule<Shape extends z.ZodRawShape = z.ZodRawShape> {
  /** Users' settings name it, so it never changes. */
  readonly name: string;
  readonly description: string;
  /** The rule's own settings, each with a default. */
  readonly settings: Shape;
  readonly seesSecrets?: boolean;
  /** Called once for a deploy. The check then meets each resource after those that it depends on. */
  start(settings: z.output<z.ZodObject<Shape>>): RuleCheck;
}

/** Only there to infer the type of the settings. */
export const rule = <Shape extends z.ZodRawShape>(definition: Rule<Shape>): Rule<Shape> => definition;
