import { InputProperty } from "./property.ts";
import type { ConfiguredRule } from "./settings.ts";
import { matchesAny } from "./wildcard.ts";

/** The part of CrossGuard's arguments that the rules use. */
export interface PolicyArgs {
  readonly type: string;
  readonly name: string;
  readonly props: object;
  readonly provider?: { readonly props: object };
  readonly secrets?: readonly string[];
}

/** Starts one rule for one deploy. The result gives the message of each violation in a resource. */
export function startJudge({ rule, except, settings }: ConfiguredRule): (subject: PolicyArgs) => string[] {
  const check = rule.start(settings);
  return ({ type, name, props, provider, secrets = [] }) => {
    // Even an excepted resource is shown to the rule, which may learn from it.
    const findings = [
      ...check({ type, name, secrets, inputs: new InputProperty(props), provider: new InputProperty(provider?.props) }),
    ];
    if (matchesAny(except, name)) return [];
    return findings.map(({ fault, harm, fix }) => `${type.split(":").at(-1)} "${name}" ${fault}, so ${harm}. ${fix}`);
  };
}
