import * as gcp from "@pulumi/gcp";
import * as pulumi from "@pulumi/pulumi";
import type { ManifestSettings } from "../../manifest/manifest.ts";
import type { MySql } from "../mysql.ts";
import { childName, hyphenatedName } from "../names.ts";
import { transformed } from "../transform.ts";
import type { DataflowScope } from "./scope.ts";

export interface MySqlAccess {
  readonly secret: gcp.secretmanager.Secret;
  readonly version: gcp.secretmanager.SecretVersion;
  readonly settings: pulumi.Output<NonNullable<ManifestSettings["mysql"]>>;
}

interface PasswordScope extends Pick<DataflowScope, "parent" | "name" | "context" | "enable"> {
  readonly transform: Pick<DataflowScope["transform"], "secret" | "secretVersion">;
}

/** Manifests and job parameters are open to anyone who may view them, so they hold only this secret's name. */
export function storePassword(scope: PasswordScope, mysql: MySql, suffix = ""): MySqlAccess {
  const { parent, name, context, transform } = scope;
  const { project, region, prefix, labels } = context;
  const apis = scope.enable("secretmanager");
  const [child, args, options] = transformed(
    transform.secret,
    childName(name, "secret"),
    {
      project,
      secretId: `${hyphenatedName(prefix)}-mysql-password${suffix}`,
      labels,
      // Automatic replication is global, which an organisation that restricts locations forbids.
      replication: { userManaged: { replicas: [{ location: region }] } },
    },
    { parent, dependsOn: apis, ignoreChanges: ["replication"] },
  );
  const secret = new gcp.secretmanager.Secret(child, args, options);
  const version = new gcp.secretmanager.SecretVersion(
    ...transformed(
      transform.secretVersion,
      childName(name, "secret-version"),
      { secret: secret.id, secretData: mysql.settings.password },
      { parent, dependsOn: [mysql.user] },
    ),
  );
  const { instance, ipType, database, user } = mysql.settings;
  // The latest version, so that a new password changes no manifest.
  const passwordSecret = pulumi.interpolate`projects/${args.project}/secrets/${args.secretId}/versions/latest`;
  return { secret, version, settings: pulumi.output({ instance, ipType, database, user, passwordSecret }) };
}

/** For a component that was given no network. */
export function warnIfPrivate(component: pulumi.Resource, key: string, { settings }: MySqlAccess): void {
  const remedy = `Set ${key}.network and ${key}.subnetwork to the instance's network.`;
  settings.ipType.apply(async (ipType) => {
    if (ipType === "PRIVATE")
      await pulumi.log.warn(`MySQL has only a private address, out of reach. ${remedy}`, component);
  });
}
