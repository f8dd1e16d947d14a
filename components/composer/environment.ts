import * as gcp from "@pulumi/gcp";
import * as pulumi from "@pulumi/pulumi";
import { enableApis } from "../apis.ts";
import type { ComponentContext } from "../context.ts";
import { createAccount, Grants } from "../dataflow/grants.ts";
import { childName, hyphenatedName } from "../names.ts";
import { transformed } from "../transform.ts";
import { type ComposerOptions, ENVIRONMENT_PATH, type EnvironmentOptions } from "./options.ts";

/** The environment that runs the DAGs, whoever made it. */
export interface Host {
  readonly dagGcsPrefix: pulumi.Output<string>;
  readonly airflowUri: pulumi.Output<string>;
  readonly grants: Grants;
  readonly account?: gcp.serviceaccount.Account;
  readonly environment?: gcp.composer.Environment;
}

const CONNECTOR = "cloud-sql-python-connector";
const CONNECTOR_VERSION = "[pymysql]>=1.18,<2";

/** Nothing here may come from schema.yaml: an update takes 25 minutes, and restarts Airflow. */
export function createEnvironment(
  parent: pulumi.ComponentResource,
  name: string,
  context: ComponentContext,
  options: ComposerOptions & { readonly after: readonly pulumi.Resource[]; readonly withMySql: boolean },
): Host {
  const { after, withMySql, transform = {} } = options;
  const apis = enableApis(parent, name, context, ["composer"], transform.api);
  const account = createAccount(parent, name, context, "Composer", [...after, ...apis], transform);
  const grants = new Grants(parent, name, account.email, transform);
  const worker = grants.on("project", gcp.projects.IAMMember, { project: context.project }, "composer.worker");
  const args = environmentArgs(options, context, account.email, withMySql);
  const environment = new gcp.composer.Environment(
    ...transformed(transform.environment, childName(name, "environment"), args, {
      parent,
      dependsOn: [worker],
      // It holds the history of runs, and the watermarks of how far each table is loaded.
      protect: context.protect,
    }),
  );
  const { dagGcsPrefix, airflowUri } = environment.config;
  return { dagGcsPrefix, airflowUri, grants, account, environment };
}

function environmentArgs(
  options: EnvironmentOptions,
  { project, region, prefix, labels }: ComponentContext,
  serviceAccount: pulumi.Input<string>,
  withMySql: boolean,
): gcp.composer.EnvironmentArgs {
  const {
    name = hyphenatedName(prefix),
    size = "small",
    image = "composer-3-airflow-3",
    network,
    subnetwork,
  } = options;
  // The provider takes a package's name in lower case only.
  const packages = Object.entries(options.packages ?? {}).map(
    ([key, version]) => [key.toLowerCase(), version] as const,
  );
  return {
    project,
    region,
    name,
    labels,
    config: {
      environmentSize: `ENVIRONMENT_SIZE_${size.toUpperCase()}`,
      nodeConfig: { serviceAccount, network, subnetwork },
      softwareConfig: {
        imageVersion: image,
        pypiPackages: { ...(withMySql && { [CONNECTOR]: CONNECTOR_VERSION }), ...Object.fromEntries(packages) },
        airflowConfigOverrides: options.airflowConfig,
      },
    },
  };
}

export function findEnvironment(
  parent: pulumi.ComponentResource,
  name: string,
  context: ComponentContext,
  {
    existing,
    needsMySql,
    transform = {},
  }: ComposerOptions & { readonly existing: string; readonly needsMySql: boolean },
): Host {
  const [, project = context.project, region = context.region, id = ""] = ENVIRONMENT_PATH.exec(existing) ?? [];
  const found = gcp.composer.getEnvironmentOutput({ project, region, name: id }, { parent }).apply(({ configs }) => {
    const [config] = configs;
    const account = config?.nodeConfigs[0]?.serviceAccount;
    if (!config?.dagGcsPrefix || !account) {
      throw new pulumi.RunError(`composer: ${existing} has no DAG folder or account yet. Wait until it is running.`);
    }
    if (needsMySql && config.softwareConfigs?.[0]?.pypiPackages?.[CONNECTOR] === undefined) {
      const remedy = `Add the PyPI package ${CONNECTOR}${CONNECTOR_VERSION} to it.`;
      void pulumi.log.warn(`The DAGs cannot reach MySQL from ${existing}. ${remedy}`, parent);
    }
    return { ...config, account };
  });
  const { dagGcsPrefix, airflowUri, account } = found;
  return { dagGcsPrefix, airflowUri, grants: new Grants(parent, name, account, transform) };
}
