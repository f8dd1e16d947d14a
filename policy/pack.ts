import { PolicyPack, type ResourceValidationPolicy, Secret } from "@pulumi/policy";
import { getStack } from "@pulumi/pulumi";
import { StarformError } from "../model/errors.ts";
import { startJudge } from "./judge.ts";
import { secretPaths } from "./secrets.ts";
import { type ConfiguredRule, loadSettings } from "./settings.ts";

/** Serves the rules to `pulumi --policy-pack`, with the settings.yaml of the pack's folder. Call it from the pack's main file. */
export function startPolicyPack(): void {
  try {
    new PolicyPack("starform", { policies: loadSettings(process.cwd(), getStack()).map(policyOf) });
  } catch (error) {
    if (!(error instanceof StarformError)) throw error;
    console.error(error.message);
    process.exit(error.exitCode);
  }
}

/** Each resource is judged by itself, before it is touched. A rule on the whole stack would speak only after `up`. */
function policyOf(configured: ConfiguredRule): ResourceValidationPolicy {
  const { rule, level } = configured;
  const judge = startJudge(configured);
  const secrets = new Map<string, string[]>();
  return {
    name: rule.name,
    description: rule.description,
    // Only a remediation is shown which inputs are secret. This one changes nothing, so the rule acts as a mandatory one.
    enforcementLevel: rule.seesSecrets && level === "mandatory" ? "remediate" : level,
    remediateResource({ urn, props }) {
      secrets.set(
        urn,
        secretPaths(props, (item) => item instanceof Secret),
      );
    },
    validateResource(resource, report) {
      for (const message of judge({ ...resource, secrets: secrets.get(resource.urn) })) report(message);
    },
  };
}
