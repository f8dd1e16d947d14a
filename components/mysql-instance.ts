import type * as gcp from "@pulumi/gcp";
import * as pulumi from "@pulumi/pulumi";
import { CHARSET } from "../sql/mysql/ddl.ts";
import type { ComponentContext } from "./context.ts";
import { hyphenatedName } from "./names.ts";

export interface InstanceOptions {
  /** Default `starform`, or `<prefix>-starform`. It cannot change once deployed. */
  readonly instanceName?: string;
  /** Default `db-custom-1-3840`, or `db-perf-optimized-N-2` with ENTERPRISE_PLUS. A change restarts the instance. */
  readonly tier?: string;
  /** Default ENTERPRISE. */
  readonly edition?: "ENTERPRISE" | "ENTERPRISE_PLUS";
  /** Default ZONAL. REGIONAL keeps a standby in a second zone, at twice the price. */
  readonly availability?: "ZONAL" | "REGIONAL";
  /** Daily backups. Default true. */
  readonly backups?: boolean;
  /** Keeps binary logs. Default: on for a REGIONAL instance, which needs them. */
  readonly pointInTimeRecovery?: boolean;
  /** A VPC network, `projects/P/global/networks/N`, in which the instance gets a private address. It cannot be removed. */
  readonly privateNetwork?: pulumi.Input<string>;
  /** Default: true without `privateNetwork`. Without a public address, `pulumi up` must run inside the network. */
  readonly publicIp?: boolean;
  /** More database flags. */
  readonly flags?: Readonly<Record<string, string>>;
}

export function instanceArgs(options: InstanceOptions, context: ComponentContext): gcp.sql.DatabaseInstanceArgs {
  const { edition = "ENTERPRISE", availability = "ZONAL", backups = true, privateNetwork } = options;
  const {
    instanceName = hyphenatedName(context.prefix),
    tier = edition === "ENTERPRISE" ? "db-custom-1-3840" : "db-perf-optimized-N-2",
    pointInTimeRecovery = availability === "REGIONAL",
    publicIp = privateNetwork === undefined,
  } = options;

  const mistakes = [
    !/^[a-z]([a-z0-9-]*[a-z0-9])?$/.test(instanceName) &&
      `instanceName "${instanceName}" cannot be used. Write lower-case letters, digits and hyphens, starting with a letter.`,
    (edition === "ENTERPRISE") === /^db-(perf-optimized|c4a)/.test(tier) &&
      `tier ${tier} is not offered in edition ${edition}. Use db-f1-micro, db-g1-small or db-custom-* with ENTERPRISE, and db-perf-optimized-* with ENTERPRISE_PLUS.`,
    pointInTimeRecovery && !backups && "pointInTimeRecovery, which REGIONAL implies, needs backups. Set backups: true.",
    availability === "REGIONAL" &&
      !pointInTimeRecovery &&
      "availability REGIONAL needs pointInTimeRecovery. Set it to true.",
    !publicIp &&
      privateNetwork === undefined &&
      "the instance would have no address. Set privateNetwork, or publicIp: true.",
  ].filter(Boolean);
  if (mistakes.length > 0) throw new pulumi.RunError(mistakes.map((mistake) => `mysql: ${mistake}`).join("\n"));

  return {
    project: context.project,
    region: context.region,
    name: instanceName,
    databaseVersion: "MYSQL_8_4",
    deletionProtection: context.protect,
    // No diskSize: once the disk has grown by itself, a smaller value here would replace the instance.
    settings: {
      tier,
      edition,
      availabilityType: availability,
      deletionProtectionEnabled: context.protect,
      userLabels: context.labels,
      databaseFlags: Object.entries({ character_set_server: CHARSET, ...options.flags }).map(([name, value]) => ({
        name,
        value,
      })),
      // For MySQL the provider rejects pointInTimeRecoveryEnabled; binary logs are what turns it on.
      backupConfiguration: { enabled: backups, binaryLogEnabled: pointInTimeRecovery },
      // Even with a public address, only the connector and the Auth Proxy get in, with Google credentials.
      connectorEnforcement: "REQUIRED",
      ipConfiguration: { ipv4Enabled: publicIp, privateNetwork, sslMode: "ENCRYPTED_ONLY" },
    },
  };
}
