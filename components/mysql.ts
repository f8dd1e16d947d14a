import * as gcp from "@pulumi/gcp";
import * as pulumi from "@pulumi/pulumi";
import * as random from "@pulumi/random";
import { CHARSET, COLLATION } from "../sql/mysql/ddl.ts";
import { mysqlTables } from "../sql/mysql/tables.ts";
import { datasetNames } from "../sql/names.ts";
import type { MySqlSettings } from "../stores/settings.ts";
import { type ApiTransform, enableApis } from "./apis.ts";
import { type CommonArgs, type ComponentContext, contextOf } from "./context.ts";
import { guardOf } from "./guard.ts";
import { instanceArgs, type InstanceOptions } from "./mysql-instance.ts";
import { MySqlTableResource, type MySqlTableArgs } from "./mysql-table.ts";
import { childName, hyphenatedName, TYPES } from "./names.ts";
import { type Transform, transformed } from "./transform.ts";

export interface MySqlOptions extends InstanceOptions {
  /** Default true. Set false if `privateNetwork` already has private services access. */
  readonly createPeering?: boolean;
  readonly transform?: {
    readonly api?: ApiTransform;
    readonly peeringRange?: Transform<gcp.compute.GlobalAddressArgs>;
    readonly peering?: Transform<gcp.servicenetworking.ConnectionArgs>;
    readonly instance?: Transform<gcp.sql.DatabaseInstanceArgs>;
    readonly database?: Transform<gcp.sql.DatabaseArgs>;
    readonly password?: Transform<random.RandomPasswordArgs>;
    readonly user?: Transform<gcp.sql.UserArgs>;
    readonly table?: Transform<MySqlTableArgs>;
  };
}

export interface MySqlArgs extends CommonArgs, MySqlOptions {}

/** A Cloud SQL instance with a table, and a staging table, for each dimension. */
export class MySql extends pulumi.ComponentResource {
  readonly instance: gcp.sql.DatabaseInstance;
  readonly database: gcp.sql.Database;
  readonly user: gcp.sql.User;
  /** By table name, staging included. */
  readonly tables: Readonly<Record<string, MySqlTableResource>>;
  /** What `starform/stores` needs to connect. Only `password` is secret. */
  readonly settings: { readonly [Key in keyof MySqlSettings]: pulumi.Output<MySqlSettings[Key]> };

  constructor(name: string, args: MySqlArgs = {}, options: pulumi.ComponentResourceOptions = {}) {
    super(TYPES.mysql, name, {}, options);
    const context = contextOf(this, args, ["mysql"]);
    const { project, prefix, protect } = context;
    const { transform = {} } = args;
    const guard = guardOf(this, name, context, options);

    const apis = enableApis(this, name, context, ["sqladmin"], transform.api);
    const peering = this.#peering(name, args, context);
    const instance = transformed(transform.instance, childName(name, "instance"), instanceArgs(args, context), {
      parent: this,
      protect,
      dependsOn: [guard.beforeStores, ...apis, ...peering],
    });
    this.instance = new gcp.sql.DatabaseInstance(...instance);

    const database = transformed(
      transform.database,
      childName(name, "database"),
      {
        project,
        instance: this.instance.name,
        name: datasetNames(prefix).dimensions,
        charset: CHARSET,
        collation: COLLATION,
      },
      { parent: this, protect },
    );
    this.database = new gcp.sql.Database(...database);

    // Letters and digits only, so that it needs no escaping in a URL or a shell.
    const password = new random.RandomPassword(
      ...transformed(transform.password, childName(name, "password"), { length: 32, special: false }, { parent: this }),
    );
    const user = transformed(
      transform.user,
      childName(name, "user"),
      {
        project,
        instance: this.instance.name,
        name: prefix ? `${prefix}_starform` : "starform",
        host: "%",
        password: password.result,
      },
      // Cloud SQL runs one operation on an instance at a time.
      { parent: this, dependsOn: [this.database] },
    );
    this.user = new gcp.sql.User(...user);

    // From the arguments, not the resources: the guard connects before any of them is touched.
    const [, ofInstance] = instance;
    const [, ofDatabase] = database;
    const [, ofUser] = user;
    const placement = pulumi.output(ofInstance);
    const settings: MySql["settings"] = {
      instance: pulumi.interpolate`${ofInstance.project}:${ofInstance.region}:${ofInstance.name}`,
      ipType: placement.apply((given) =>
        given.settings?.ipConfiguration?.ipv4Enabled === false ? "PRIVATE" : "PUBLIC",
      ),
      database: pulumi.interpolate`${ofDatabase.name}`,
      user: pulumi.interpolate`${ofUser.name}`,
      password: pulumi.secret(pulumi.interpolate`${ofUser.password}`),
    };
    // A refused deploy leaves the instance's name unresolved, and with it any output that holds these settings.
    this.settings = { ...settings, instance: guard.passed(settings.instance) };

    const tables = mysqlTables(context.schema).map(({ of, role, ...definition }) => {
      const [child, finalArgs, finalOptions] = transformed(
        transform.table,
        childName(name, "table", definition.table),
        { settings: this.settings, definition, deletionProtection: protect },
        { parent: this, dependsOn: [guard.beforeTables] },
      );
      return {
        key: definition.table,
        definition: { ...finalArgs.definition, of, role },
        resource: new MySqlTableResource(child, finalArgs, finalOptions),
      };
    });
    this.tables = Object.fromEntries(tables.map(({ key, resource }) => [key, resource]));

    guard.watch({
      mysql: {
        settings,
        instance: placement,
        tables: tables.map(({ definition }) => definition),
        provisionedBy: [this.instance, this.database, this.user],
      },
    });
    this.registerOutputs(guard.noOutputs());
  }

  #peering(
    name: string,
    { privateNetwork: network, createPeering = true, transform = {} }: MySqlArgs,
    context: ComponentContext,
  ): pulumi.Resource[] {
    if (network === undefined || !createPeering) return [];
    const apis = enableApis(this, name, context, ["compute", "servicenetworking"], transform.api);
    const range = new gcp.compute.GlobalAddress(
      ...transformed(
        transform.peeringRange,
        childName(name, "peering-range"),
        {
          project: context.project,
          name: `${hyphenatedName(context.prefix)}-sql`,
          purpose: "VPC_PEERING",
          addressType: "INTERNAL",
          prefixLength: 20,
          network,
          labels: context.labels,
        },
        { parent: this, dependsOn: apis },
      ),
    );
    // A deleted instance holds on to the peering for days, which would fail a destroy.
    const connection = {
      network,
      service: "servicenetworking.googleapis.com",
      reservedPeeringRanges: [range.name],
      deletionPolicy: "ABANDON",
    };
    return [
      new gcp.servicenetworking.Connection(
        ...transformed(transform.peering, childName(name, "peering"), connection, { parent: this }),
      ),
    ];
  }
}
