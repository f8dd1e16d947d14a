import * as pulumi from "@pulumi/pulumi";
import { loadModel, OPTIONAL_STORES, type OptionalStore } from "../schema/load.ts";
import { formatProblem, type Problem, raisedIfUrgent } from "../schema/problems.ts";
import { withLists } from "../model/tables.ts";
import type { Model } from "../model/types.ts";
import { checkedLabels } from "./labels.ts";
import { withoutStackTrace } from "./user-errors.ts";

/** What every component takes. */
export interface CommonArgs {
  /** The path of schema.yaml, or a loaded model. Default: `SCHEMA_YAML_PATH`, else `./schema.yaml`. */
  readonly schema?: string | Model;
  /** Default: the provider's project, else the config key `gcp:project`. */
  readonly project?: pulumi.Input<string>;
  /** Default: the provider's region, else the config key `gcp:region`. */
  readonly region?: pulumi.Input<string>;
  /** Lets several environments share a project: it leads the name of each dataset, instance and database. */
  readonly prefix?: string;
  /** Default true. With false, `pulumi destroy` removes everything, rows included. */
  readonly protect?: boolean;
  /** Put on every resource that takes labels. */
  readonly labels?: Readonly<Record<string, string>>;
  /** Default true. Set false where the project's APIs are managed elsewhere. */
  readonly enableApis?: boolean;
}

/** `CommonArgs` with the defaults applied. */
export interface ComponentContext extends Required<Omit<CommonArgs, "schema" | "prefix">> {
  readonly schema: Model;
  readonly prefix: string | undefined;
}

/** MySQL's 32 characters for the user `<prefix>_starform` set the length. */
export const PREFIX_PATTERN = /^[a-z][a-z0-9_]{0,19}$/;
export const PREFIX_RULE = "at most 20 lower-case letters, digits and underscores, starting with a letter";

/** The schema is held to the limits of BigQuery, and of the `stores` that the component deploys. */
export function contextOf(
  component: pulumi.ComponentResource,
  args: CommonArgs,
  stores: readonly OptionalStore[] = [],
): ComponentContext {
  const { prefix, protect = true, labels = {}, enableApis = true } = args;
  const schema = schemaOf(args, stores);
  return {
    schema,
    project: args.project ?? googleSetting(component, "project", "my-project"),
    region: args.region ?? googleSetting(component, "region", "europe-west1"),
    prefix: checkedPrefix(prefix),
    protect,
    labels: checkedLabels(labels, schema),
    enableApis,
  };
}

export function checkedPrefix(prefix: string | undefined): string | undefined {
  if (!prefix || PREFIX_PATTERN.test(prefix)) return prefix || undefined;
  throw new pulumi.RunError(`The prefix "${prefix}" cannot be used. Write ${PREFIX_RULE}.`);
}

/** Sorted by table, so that reordering the file changes nothing that is derived from it. */
export function schemaOf({ schema }: Pick<CommonArgs, "schema">, stores: readonly OptionalStore[] = []): Model {
  const without = OPTIONAL_STORES.filter((store) => !stores.includes(store));
  const onWarning = (problem: Problem): void => void pulumi.log.warn(formatProblem(problem));
  const onHint = (hint: Problem): void => {
    if (raisedIfUrgent(hint).severity === "warning") onWarning(raisedIfUrgent(hint));
  };
  const model =
    typeof schema === "object" ? schema : withoutStackTrace(() => loadModel(schema, { onWarning, onHint, without }));
  const byTable = (a: { table: string }, b: { table: string }): number => (a.table < b.table ? -1 : 1);
  return withLists(model, (entries) => entries.toSorted(byTable));
}

export function googleSetting(
  component: pulumi.ComponentResource,
  key: "project" | "region",
  example: string,
): pulumi.Input<string> {
  const required = (value: string | undefined): string => {
    if (value) return value;
    throw new pulumi.RunError(
      `No Google Cloud ${key} is set. Run \`pulumi config set gcp:${key} ${example}\`, or pass \`${key}\`.`,
    );
  };
  const configured = new pulumi.Config("gcp").get(key);
  const provider = component.getProvider("gcp:index:any") as
    Partial<Record<typeof key, pulumi.Output<string | undefined>>> | undefined;
  return provider?.[key]?.apply((value) => required(value ?? configured)) ?? required(configured);
}
