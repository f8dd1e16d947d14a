import * as pulumi from "@pulumi/pulumi";
import { hasUnknownRow } from "../model/keys.ts";
import { isSeeded, isStaged } from "../model/traits.ts";
import type { GeneratedDimension } from "../model/types.ts";
import { stagingName } from "../sql/names.ts";
import type { BigQuery } from "./bigquery.ts";
import { type CommonArgs, schemaOf } from "./context.ts";
import type { Datastore } from "./datastore.ts";
import { parentsGuard } from "./guard.ts";
import type { MySql } from "./mysql.ts";
import { childName, TYPES } from "./names.ts";
import { SeedResource, type SeedArgs, UnknownRowResource } from "./seed-rows.ts";
import { type Transform, transformed } from "./transform.ts";

export interface SeedsOptions {
  readonly transform?: { readonly seed?: Transform<SeedArgs> };
}

export interface SeedsArgs extends Pick<CommonArgs, "schema" | "protect">, SeedsOptions {
  readonly bigquery?: BigQuery;
  readonly mysql?: MySql;
  readonly datastore?: Datastore;
}

/** Fills each generated dimension in each of the given stores, once its table is there, and adds each row -1. */
export class Seeds extends pulumi.ComponentResource {
  readonly seeds: readonly SeedResource[];
  readonly unknownRows: readonly UnknownRowResource[];

  constructor(name: string, args: SeedsArgs, options: pulumi.ComponentResourceOptions = {}) {
    super(TYPES.seeds, name, {}, options);
    const { bigquery, mysql, datastore, protect = true } = args;

    const seed = (
      key: string,
      dimension: GeneratedDimension,
      target: SeedArgs["target"],
      after: readonly (pulumi.Resource | undefined)[],
    ): SeedResource => {
      const dependsOn = after.filter((resource) => resource !== undefined);
      return new SeedResource(
        ...transformed(
          args.transform?.seed,
          childName(name, target.store, key),
          { dimension, target },
          { parent: this, dependsOn },
        ),
      );
    };

    const { dimensions } = schemaOf(args);
    this.seeds = dimensions
      .filter(isSeeded)
      .flatMap((dimension) => {
        const { table, name: kind } = dimension;
        const ref = bigquery?.refs[table];
        return [
          ref &&
            seed(table, dimension, { store: "bigquery", settings: bigquery.settings, table: ref }, [
              bigquery.tables[table],
            ]),
          mysql && seed(table, dimension, { store: "mysql", settings: mysql.settings }, [mysql.tables[table]]),
          datastore &&
            seed(
              kind,
              dimension,
              { store: "datastore", settings: datastore.settings, protect },
              datastore.prerequisites,
            ),
        ];
      })
      .filter((resource) => resource !== undefined);

    const needy = bigquery || mysql ? dimensions.filter((one) => isStaged(one)).filter(hasUnknownRow) : [];
    this.unknownRows = needy.map((dimension) => {
      const tables = [dimension.table, stagingName(dimension.table)];
      const dependsOn = tables.flatMap((table) => [bigquery?.tables[table] ?? [], mysql?.tables[table] ?? []].flat());
      return new UnknownRowResource(
        childName(name, "unknown", dimension.table),
        { dimension, bigquery: bigquery?.settings, mysql: mysql?.settings },
        { parent: this, dependsOn },
      );
    });
    this.registerOutputs(parentsGuard(options)?.noOutputs());
  }
}
