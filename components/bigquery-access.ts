import * as gcp from "@pulumi/gcp";
import * as pulumi from "@pulumi/pulumi";
import type { Datasets } from "../sql/names.ts";
import { childName } from "./names.ts";
import { type Transform, transformed } from "./transform.ts";

/** IAM members, such as `group:analysts@example.com`: one list for all datasets, or a list for each. */
export type Members = readonly string[] | { readonly [Role in keyof Datasets]?: readonly string[] };

export interface AccessOptions {
  /** Get roles/bigquery.dataViewer. To run queries they also need roles/bigquery.jobUser in a project. */
  readonly readers?: Members;
  /** Get roles/bigquery.dataEditor. */
  readonly writers?: Members;
}

const ROLES = { readers: "roles/bigquery.dataViewer", writers: "roles/bigquery.dataEditor" } as const;
const MEMBER =
  /^((user|group|serviceAccount|domain|iamMember|principal|principalSet):\S+|allUsers|allAuthenticatedUsers|project(Readers|Writers|Owners))$/;

/** One resource for each member, which leaves the grants that others made in place. */
export function grantAccess(
  parent: pulumi.ComponentResource,
  name: string,
  [datasetRole, dataset]: readonly [keyof Datasets, gcp.bigquery.Dataset],
  access: AccessOptions,
  transform: Transform<gcp.bigquery.DatasetIamMemberArgs> | undefined,
): gcp.bigquery.DatasetIamMember[] {
  return (["readers", "writers"] as const).flatMap((group) =>
    [...new Set(membersOf(access[group], datasetRole))].map((member) => {
      if (!MEMBER.test(member)) {
        throw new pulumi.RunError(
          `${group}: "${member}" does not say what kind of member it is. Start it with user:, group:, serviceAccount: or domain:.`,
        );
      }
      const args = { project: dataset.project, datasetId: dataset.datasetId, role: ROLES[group], member };
      // "::" separates the parts of a URN, and some workload identity members hold it.
      const child = childName(name, group, datasetRole, member.replaceAll("::", ":"));
      const [, grant, options] = transformed(transform, child, args, { parent });
      return new gcp.bigquery.DatasetIamMember(child, { ...grant, member: spelled(grant.member) }, options);
    }),
  );
}

/** A dataset's access list has no field of its own for these kinds, and the provider fails on them as IAM writes them. */
function spelled(member: pulumi.Input<string>): pulumi.Output<string> {
  return pulumi.output(member).apply((text) => text.replace(/^(?=principal(Set)?:|allUsers$)/, "iamMember:"));
}

function membersOf(members: Members | undefined, datasetRole: keyof Datasets): readonly string[] {
  if (Array.isArray(members)) return members as readonly string[];
  return (members as Exclude<Members, readonly string[]> | undefined)?.[datasetRole] ?? [];
}
