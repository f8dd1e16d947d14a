import * as gcp from "@pulumi/gcp";
import * as pulumi from "@pulumi/pulumi";
import { type ApiTransform, enableApis } from "./apis.ts";
import { checkedPrefix, type CommonArgs, googleSetting } from "./context.ts";
import { DEFAULT_ROLES, type WorkflowJob } from "./github-roles.ts";
import { childName, TYPES } from "./names.ts";
import { type Transform, transformed } from "./transform.ts";

export interface GitHubFederationArgs extends Pick<CommonArgs, "project" | "prefix" | "enableApis"> {
  /** `owner/name`, in the letter case that GitHub shows. */
  readonly repository: string;
  /** Its number, from `gh api repos/OWNER/NAME --jq .id`. Without it, whoever next takes the name is trusted too. */
  readonly repositoryId?: number | string;
  /** The only branch that may deploy or read rows. Default `main`. */
  readonly branch?: string;
  /** The GitHub environment in which a job must run to deploy. Default: the stack's name. */
  readonly environment?: string;
  /** The bucket that holds Pulumi's state, if one does. Only `deploy` may write to it. */
  readonly stateBucket?: pulumi.Input<string>;
  /** Project roles to grant instead of the default ones. */
  readonly roles?: { readonly [Key in WorkflowJob]?: readonly string[] };
  readonly transform?: {
    readonly api?: ApiTransform;
    readonly pool?: Transform<gcp.iam.WorkloadIdentityPoolArgs>;
    readonly provider?: Transform<gcp.iam.WorkloadIdentityPoolProviderArgs>;
    readonly account?: Transform<gcp.serviceaccount.AccountArgs>;
    readonly signIn?: Transform<gcp.serviceaccount.IAMMemberArgs>;
    readonly role?: Transform<gcp.projects.IAMMemberArgs>;
    readonly stateAccess?: Transform<gcp.storage.BucketIAMMemberArgs>;
  };
}

/** Lets one repository's GitHub workflows sign in to Google Cloud with no key, as one account for each kind of job. */
export class GitHubFederation extends pulumi.ComponentResource {
  readonly pool: gcp.iam.WorkloadIdentityPool;
  readonly provider: gcp.iam.WorkloadIdentityPoolProvider;
  readonly accounts: Readonly<Record<WorkflowJob, gcp.serviceaccount.Account>>;
  /** What the workflows expect in the repository variable `STARFORM_<STACK>`. It is no secret. */
  readonly variable: pulumi.Output<string>;

  constructor(name: string, args: GitHubFederationArgs, options: pulumi.ComponentResourceOptions = {}) {
    super(TYPES.github, name, {}, options);
    const { repository, branch = "main", environment = pulumi.getStack(), stateBucket, transform = {} } = args;
    const project = args.project ?? googleSetting(this, "project", "my-project");
    const stem = checkedPrefix(args.prefix)?.replaceAll("_", "-") ?? "starform";
    const attributeCondition = conditionOf(args);
    const services = ["cloudresourcemanager", "iam", "iamcredentials", "sts"];
    const apis = enableApis(this, name, { project, enableApis: args.enableApis ?? true }, services, transform.api);
    const child = { parent: this, dependsOn: apis };

    this.pool = new gcp.iam.WorkloadIdentityPool(
      ...transformed(
        transform.pool,
        childName(name, "pool"),
        { project, workloadIdentityPoolId: `${stem}-github` },
        child,
      ),
    );
    const providerArgs = {
      project,
      workloadIdentityPoolId: this.pool.workloadIdentityPoolId,
      workloadIdentityPoolProviderId: "github",
      oidc: { issuerUri: "https://token.actions.githubusercontent.com" },
      attributeCondition,
      attributeMapping: {
        "google.subject": "assertion.sub",
        "attribute.repository": "assertion.repository",
        "attribute.ref": "assertion.ref",
        // Both, because a workflow on any branch may name an environment.
        "attribute.deployment": "assertion.ref + ':' + (has(assertion.environment) ? assertion.environment : '')",
      },
    };
    this.provider = new gcp.iam.WorkloadIdentityPoolProvider(
      ...transformed(transform.provider, childName(name, "provider"), providerArgs, child),
    );

    const createAccount = (job: WorkflowJob, attribute: string): gcp.serviceaccount.Account => {
      const accountArgs = { project, accountId: `${stem}-${job}`, displayName: `GitHub Actions: ${job}` };
      const account = new gcp.serviceaccount.Account(
        ...transformed(transform.account, childName(name, "account", job), accountArgs, child),
      );
      const signIn = {
        serviceAccountId: account.name,
        role: "roles/iam.workloadIdentityUser",
        member: pulumi.interpolate`principalSet://iam.googleapis.com/${this.pool.name}/attribute.${attribute}`,
      };
      new gcp.serviceaccount.IAMMember(
        ...transformed(transform.signIn, childName(name, "sign-in", job), signIn, child),
      );

      const member = pulumi.interpolate`serviceAccount:${account.email}`;
      for (const role of new Set(args.roles?.[job] ?? DEFAULT_ROLES[job])) {
        new gcp.projects.IAMMember(
          ...transformed(transform.role, childName(name, "role", job, role), { project, role, member }, child),
        );
      }
      if (stateBucket !== undefined) {
        const access = {
          bucket: stateBucket,
          member,
          role: job === "deploy" ? "roles/storage.objectAdmin" : "roles/storage.objectViewer",
        };
        new gcp.storage.BucketIAMMember(
          ...transformed(transform.stateAccess, childName(name, "state-access", job), access, child),
        );
      }
      return account;
    };
    const preview = createAccount("preview", `repository/${repository}`);
    const drift = createAccount("drift", `ref/refs/heads/${branch}`);
    const deploy = createAccount("deploy", `deployment/refs/heads/${branch}:${environment}`);

    this.accounts = { preview, drift, deploy };
    this.variable = pulumi.jsonStringify({
      provider: this.provider.name,
      preview: preview.email,
      drift: drift.email,
      deploy: deploy.email,
    });
    this.registerOutputs({});
  }
}

/** Every repository on GitHub gets its tokens from the same issuer. This alone keeps the others out. */
function conditionOf({ repository, repositoryId }: GitHubFederationArgs): string {
  if (!/^[\w-]+\/[\w.-]+$/.test(repository)) {
    throw new pulumi.RunError(`repository "${repository}" cannot be used. Write it as OWNER/NAME, with no URL.`);
  }
  const byName = `assertion.repository == '${repository}'`;
  if (repositoryId === undefined) return byName;
  if (!/^\d+$/.test(String(repositoryId))) {
    throw new pulumi.RunError(
      `repositoryId "${repositoryId}" is no number. Take it from \`gh api repos/${repository} --jq .id\`.`,
    );
  }
  return `${byName} && assertion.repository_id == '${repositoryId}'`;
}
