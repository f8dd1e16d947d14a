import * as gcp from "@pulumi/gcp";
import * as pulumi from "@pulumi/pulumi";
import type { BigQuery } from "../bigquery.ts";
import type { ComponentContext } from "../context.ts";
import { childName, fittedName, hyphenatedName } from "../names.ts";
import { type Transform, transformed } from "../transform.ts";

export interface GrantTransforms {
  readonly account?: Transform<gcp.serviceaccount.AccountArgs>;
  /** Every role given to the account, on whatever resource. */
  readonly grant?: Transform<GrantArgs>;
}

export interface GrantArgs {
  role: pulumi.Input<string>;
  member: pulumi.Input<string>;
  condition?: pulumi.Input<gcp.types.input.projects.IAMMemberCondition>;
}

type MemberClass<Args> = new (name: string, args: Args, options: pulumi.CustomResourceOptions) => pulumi.CustomResource;

export function createAccount(
  parent: pulumi.ComponentResource,
  name: string,
  { project, prefix }: ComponentContext,
  service: "Dataflow" | "Composer",
  dependsOn: pulumi.Resource[],
  { account }: GrantTransforms,
): gcp.serviceaccount.Account {
  const accountId = fittedName(`${hyphenatedName(prefix)}-${service.toLowerCase()}`, 30);
  const args = { project, accountId, displayName: `${service} for ${hyphenatedName(prefix)}` };
  return new gcp.serviceaccount.Account(
    ...transformed(account, childName(name, "account"), args, { parent, dependsOn }),
  );
}

/** Gives one account its roles, a resource for each, which leaves the grants that others made in place. */
export class Grants {
  readonly resources: pulumi.CustomResource[] = [];
  readonly #parent: pulumi.ComponentResource;
  readonly #name: string;
  readonly #member: pulumi.Output<string>;
  readonly #transform: GrantTransforms["grant"];

  constructor(parent: pulumi.ComponentResource, name: string, email: pulumi.Input<string>, { grant }: GrantTransforms) {
    this.#parent = parent;
    this.#name = name;
    this.#member = pulumi.interpolate`serviceAccount:${email}`;
    this.#transform = grant;
  }

  /** `key` names the resource that `target` points at. `role` is without its `roles/`. */
  on<Args extends object>(
    key: string,
    Member: MemberClass<Args>,
    target: NoInfer<Omit<Args, keyof GrantArgs>>,
    role: string,
    options: pulumi.CustomResourceOptions = {},
  ): pulumi.CustomResource {
    const [child, args, finalOptions] = transformed(
      this.#transform,
      this.nameOf(key, role),
      { ...target, role: `roles/${role}`, member: this.#member },
      { ...options, parent: this.#parent },
    );
    const resource = new Member(child, args as Args, finalOptions);
    this.resources.push(resource);
    return resource;
  }

  nameOf(key: string, role: string): string {
    return childName(this.#name, "grant", key, role);
  }

  /** To run jobs, and to read and write every dataset. */
  onWarehouse(bigquery: BigQuery, projectOptions?: pulumi.CustomResourceOptions): void {
    const { dimensions } = bigquery.datasets;
    this.on("project", gcp.projects.IAMMember, { project: dimensions.project }, "bigquery.jobUser", projectOptions);
    const granted = new Set<gcp.bigquery.Dataset>();
    for (const [key, dataset] of Object.entries(bigquery.datasets)) {
      if (granted.has(dataset)) continue;
      granted.add(dataset);
      const { project, datasetId } = dataset;
      this.on(key, gcp.bigquery.DatasetIamMember, { project, datasetId }, "bigquery.dataEditor");
    }
  }

  /** To connect to the instance, and to read the password. */
  onMySql({ project, secretId }: gcp.secretmanager.Secret, projectOptions?: pulumi.CustomResourceOptions): void {
    this.on("project", gcp.projects.IAMMember, { project }, "cloudsql.client", projectOptions);
    this.on("password", gcp.secretmanager.SecretIamMember, { project, secretId }, "secretmanager.secretAccessor");
  }
}
