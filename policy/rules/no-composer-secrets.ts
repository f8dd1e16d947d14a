import { TYPE } from "../resource-types.ts";
import { rule } from "../rule-definition.ts";

/** The last word says what a variable holds: API_TOKEN is a secret, TOKEN_URL is not. */
const SECRET_NAME =
  /(pass(word|wd|phrase)|secret|token|(^|[_-])(pass|pwd|credentials?)|(api|private|secret|access|fernet|encryption|signing)[_-]?key)$/i;

const SECRET_VALUES = [
  /-----BEGIN [A-Z ]*PRIVATE KEY-----/,
  /:\/\/[^\s/:@]*:[^\s/@]+@/,
  /\b(password|passwd|pwd|private_key|client_secret)["']?\s*[=:]\s*["']?[^\s"',;&]/i,
  // The tokens of Google, GitHub, Slack, AWS and Pulumi.
  /\b(AIza[\w-]{35}|ya29\.[\w-]{20}|gh[opsu]_\w{36}|github_pat_\w{22}|xox[abp]-[\w-]{10}|AKIA[A-Z\d]{16}|pul-[a-f\d]{40})/,
  /hooks\.slack\.com\/services\/\w/,
];

/** Says where a secret is, or whether there is one. */
const HARMLESS_VALUE = /^(projects\/[^/\s]+\/(locations\/[^/\s]+\/)?secrets\/\S+|true|false)$/i;

export const noComposerSecrets = rule({
  name: "no-composer-secrets",
  description: "No Composer variable holds a secret.",
  settings: {},
  seesSecrets: true,
  start: () =>
    function* ({ type, inputs, secrets }) {
      if (type !== TYPE.composer) return;
      for (const section of ["envVariables", "airflowConfigOverrides"]) {
        const path = `config.softwareConfig.${section}`;
        for (const [name, { text }] of inputs.at(path).entries) {
          const isSecret = secrets.includes(path) || secrets.includes(`${path}.${name}`);
          if (!isSecret && !looksSecret(name, text)) continue;
          yield {
            fault: `holds a secret in ${section}.${name}`,
            harm: "anyone who may view the environment can read it",
            fix: "Keep it in Secret Manager, and pass its name: projects/PROJECT/secrets/NAME.",
          };
        }
      }
    },
});

function looksSecret(name: string, value: string | undefined): boolean {
  if (!value || HARMLESS_VALUE.test(value)) return false;
  return SECRET_NAME.test(name) || SECRET_VALUES.some((pattern) => pattern.test(value));
}
