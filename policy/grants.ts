import type { InputProperty } from "./property.ts";
import { TYPE } from "./resource-types.ts";
import type { Resource } from "./rule-definition.ts";

/** Either part may be unknown in a preview. */
export interface Grant {
  readonly role: string | undefined;
  readonly members: readonly string[];
}

/** What a resource grants, in any of the forms that the provider has for it. */
export function grantsOf({ type, inputs }: Resource): Grant[] {
  if (!type.startsWith("gcp:")) return [];
  if (/iam(member|binding)$/i.test(type)) return [grant(inputs, "member", "members")];
  if (/iampolicy$/i.test(type)) {
    return inputs
      .at("policyData")
      .parsed.at("bindings")
      .items.map((binding) => grant(binding, "members"));
  }
  if (type === TYPE.dataset) return inputs.at("accesses").items.map(datasetGrant);
  if (type === "gcp:bigquery/datasetAccess:DatasetAccess") return [datasetGrant(inputs)];
  if (/^gcp:storage\/\w+:\w+AccessControl$/.test(type)) return [grant(inputs, "entity")];
  if (/^gcp:storage\/\w+:\w+ACL$/.test(type)) return aclGrants(inputs);
  return [];
}

function grant(entry: InputProperty, ...memberKeys: string[]): Grant {
  return { role: entry.at("role").text, members: memberKeys.flatMap((key) => entry.at(key).texts) };
}

const datasetGrant = (entry: InputProperty): Grant => grant(entry, "specialGroup", "iamMember", "userByEmail");

function aclGrants(inputs: InputProperty): Grant[] {
  const listed = inputs.at("roleEntities").texts.map((entry) => {
    const [role, ...entity] = entry.split(":");
    return { role, members: [entity.join(":")] };
  });
  const predefined = ["predefinedAcl", "defaultAcl"]
    .flatMap((key) => inputs.at(key).texts)
    .flatMap((role) => {
      if (/^public/i.test(role)) return [{ role, members: ["allUsers"] }];
      return /^authenticated/i.test(role) ? [{ role, members: ["allAuthenticatedUsers"] }] : [];
    });
  return [...listed, ...predefined];
}
