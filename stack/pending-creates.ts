/**
 * A `pulumi up` that is killed may have created resources that its state lacks, and the next one then fails with 409.
 * Each such resource is written into the state as if it existed. A refresh then keeps it, or finds it absent and
 * removes it.
 */

type Inputs = Readonly<Record<string, unknown>>;

interface Resource {
  readonly urn: string;
  readonly type: string;
  readonly id?: string;
  readonly parent?: string;
  readonly provider?: string;
  readonly inputs?: Inputs;
  readonly dependencies?: readonly string[];
  readonly initErrors?: readonly string[];
}

export interface Deployment {
  readonly resources?: readonly Resource[];
  readonly pending_operations?: readonly { readonly type: string; readonly resource: Resource }[];
}

/** The id that a resource with these inputs has, if that can be told. */
export type ResourceIdOf = (type: string, inputs: Inputs) => string | undefined;

export interface Recovery {
  /** The corrected deployment, which has no pending operation. */
  readonly deployment: Deployment;
  /** The URNs of the resources that were written in, which must now be refreshed. */
  readonly unconfirmed: readonly string[];
  /** The resources that may exist, but whose ids cannot be worked out from their inputs. */
  readonly unknown: readonly Resource[];
}

const DATASET = "projects/{project}/datasets/{datasetId}";
const POOL = "projects/{project}/locations/global/workloadIdentityPools/{workloadIdentityPoolId}";

const IDS: Readonly<Record<string, string>> = {
  "gcp:artifactregistry/repository:Repository": "projects/{project}/locations/{location}/repositories/{repositoryId}",
  "gcp:bigquery/dataset:Dataset": DATASET,
  "gcp:bigquery/routine:Routine": `${DATASET}/routines/{routineId}`,
  "gcp:bigquery/table:Table": `${DATASET}/tables/{tableId}`,
  "gcp:composer/environment:Environment": "projects/{project}/locations/{region}/environments/{name}",
  "gcp:compute/globalAddress:GlobalAddress": "projects/{project}/global/addresses/{name}",
  "gcp:firestore/database:Database": "projects/{project}/databases/{name}",
  "gcp:iam/workloadIdentityPool:WorkloadIdentityPool": POOL,
  "gcp:iam/workloadIdentityPoolProvider:WorkloadIdentityPoolProvider": `${POOL}/providers/{workloadIdentityPoolProviderId}`,
  "gcp:pubsub/subscription:Subscription": "projects/{project}/subscriptions/{name}",
  "gcp:pubsub/topic:Topic": "projects/{project}/topics/{name}",
  "gcp:secretmanager/secret:Secret": "projects/{project}/secrets/{secretId}",
  "gcp:serviceaccount/account:Account":
    "projects/{project}/serviceAccounts/{accountId}@{project}.iam.gserviceaccount.com",
  "gcp:sql/database:Database": "projects/{project}/instances/{instance}/databases/{name}",
  "gcp:sql/databaseInstance:DatabaseInstance": "projects/{project}/instances/{name}",
  "gcp:sql/user:User": "{project}/{instance}/{host}/{name}",
  "gcp:storage/bucket:Bucket": "{name}",
};

/** Creating a resource of these types a second time succeeds, so they need no recovery. */
const REPEATABLE =
  /^(pulumi|random|docker-build):|^pulumi-nodejs:dynamic\/starform:|:(\w*IamMember|Service|BucketObject|SecretVersion)$|^gcp:servicenetworking\//i;

/**
 * This error is put on each entry that is written in, and a refresh clears it. If a recovery is itself killed, the next
 * one finds the entries by it.
 */
const UNCONFIRMED = "Its creation was interrupted. Run `starform recover`.";

export const googleId: ResourceIdOf = (type, inputs) => {
  const template = IDS[type];
  const isKnown = template?.match(/(?<=\{)\w+/g)?.every((name) => typeof inputs[name] === "string");
  return isKnown ? template?.replace(/\{(\w+)\}/g, (_match, name: string) => String(inputs[name])) : undefined;
};

const isUnconfirmed = ({ initErrors }: Resource): boolean => initErrors?.includes(UNCONFIRMED) ?? false;

export function needsRecovery({ resources = [], pending_operations: pending = [] }: Deployment): boolean {
  return pending.length > 0 || resources.some(isUnconfirmed);
}

/** An interrupted update or delete needs nothing: the next `up` does it again. */
export function recoveryOf(
  { pending_operations: pending = [], ...deployment }: Deployment,
  idOf: ResourceIdOf,
): Recovery {
  const resources = new Map((deployment.resources ?? []).map((resource) => [resource.urn, resource]));
  const added: Resource[] = [];
  const unknown: Resource[] = [];
  // Several killed deploys may each have left an operation for the same resource, and only the last is kept.
  const creates = new Map(
    pending.flatMap(({ type, resource }) => (type === "creating" ? [[resource.urn, resource]] : [])),
  );
  for (const resource of creates.values()) {
    const { urn, type, inputs = {}, parent, provider, dependencies = [] } = resource;
    if (resources.has(urn) || REPEATABLE.test(type)) continue;
    const hasPlace = [parent, provider?.replace(/::[^:]*$/, "")].every((other) => !other || resources.has(other));
    const id = hasPlace ? idOf(type, inputs) : undefined;
    if (id === undefined) {
      unknown.push(resource);
      continue;
    }
    const entry = {
      ...resource,
      id,
      // A refresh takes the settings that Google does not store, such as deletion protection, from these outputs.
      outputs: inputs,
      dependencies: dependencies.filter((other) => resources.has(other)),
      propertyDependencies: undefined,
      initErrors: [UNCONFIRMED],
    };
    added.push(entry);
  }
  const all = [...(deployment.resources ?? []), ...added];
  return {
    deployment: { ...deployment, resources: all },
    unconfirmed: all.filter(isUnconfirmed).map(({ urn }) => urn),
    unknown,
  };
}
