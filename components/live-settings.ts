import type * as gcp from "@pulumi/gcp";
import * as pulumi from "@pulumi/pulumi";
import type { BigQueryField } from "../sql/bigquery/fields.ts";
import { spelledAsLive } from "../sql/bigquery/live-spelling.ts";
import { accountOf } from "./account.ts";
import { StarformResource } from "./dynamic.ts";
import { childName } from "./names.ts";
import {
  DATASET_SETTINGS,
  type FoundSettings,
  keyOf,
  type DatasetOrTable,
  TABLE_SETTINGS,
} from "./providers/settings-kept.ts";

class LiveSettingsResource extends StarformResource {
  declare readonly found: pulumi.Output<FoundSettings>;
}

/**
 * Keeps what others have set on datasets, tables and views, such as resource tags.
 *
 * Google's provider sends the whole resource in every update, and `ignoreChanges` keeps only what the state has. So each
 * run reads the live settings and gives them as arguments. Pulumi counts a read as no change, so they are never drift.
 */
export class LiveSettings {
  readonly #project: pulumi.Input<string>;
  readonly #places: pulumi.Output<DatasetOrTable>[] = [];
  readonly #found: pulumi.Output<FoundSettings>;

  constructor(parent: pulumi.ComponentResource, name: string, project: pulumi.Input<string>, guard: pulumi.Resource) {
    this.#project = project;
    // The places are added later in this same tick. None is read until the account to read it with is known.
    const account = pulumi.unsecret(pulumi.output(accountOf(parent)));
    const places = Promise.resolve().then(() =>
      pulumi.all([pulumi.all(this.#places), account]).apply(([all]) => JSON.stringify(all)),
    );
    // As an input, `found` is what the program gets under mocks, and where nothing can be read yet.
    const props = { places, found: {} };
    const options = { parent, id: "live", dependsOn: guard };
    this.#found = new LiveSettingsResource("LiveSettings", childName(name, "live"), props, options).found;
  }

  /** `args`, with the live value of each setting that they do not name. */
  ofDataset(args: gcp.bigquery.DatasetArgs): gcp.bigquery.DatasetArgs {
    const live = this.#at(args).apply((key) => this.#found.apply(({ datasets }) => datasets?.[key]));
    return withUnnamed(args, DATASET_SETTINGS, live);
  }

  /** The same for a table or view, whose columns are also spelt as BigQuery spells them. */
  ofTable(args: gcp.bigquery.TableArgs): gcp.bigquery.TableArgs {
    const live = this.#at(args, args.tableId).apply((key) => this.#found.apply(({ tables }) => tables?.[key]));
    const schema =
      args.schema &&
      pulumi.all([args.schema, unlessUnknown(live)]).apply(([text, found]) => {
        if (!text || !found?.columns) return text;
        return JSON.stringify(spelledAsLive(JSON.parse(text) as BigQueryField[], found.columns));
      });
    return withUnnamed({ ...args, schema } as gcp.bigquery.TableArgs, TABLE_SETTINGS, live);
  }

  #at(
    { project = this.#project, datasetId }: Pick<gcp.bigquery.DatasetArgs, "project" | "datasetId">,
    table?: pulumi.Input<string>,
  ): pulumi.Output<string> {
    const place = pulumi.output({ project, dataset: datasetId, table }) as pulumi.Output<DatasetOrTable>;
    this.#places.push(place);
    return place.apply(keyOf);
  }
}

/**
 * A first preview skips the read. The schema must be known there all the same, since reviewers and policies judge it. The
 * second argument of `apply`, which the SDK's types leave out, runs the function on an unknown value too.
 */
function unlessUnknown<T>(output: pulumi.Output<T>): pulumi.Output<T | undefined> {
  const always = output as unknown as {
    apply(func: (value: T) => T | undefined, runWithUnknowns: true): pulumi.Output<T | undefined>;
  };
  return always.apply((value) => (pulumi.isUnknown(value) ? undefined : value), true);
}

function withUnnamed<Args, Name extends keyof Args>(
  args: Args,
  names: readonly Name[],
  live: pulumi.Output<Partial<Record<NoInfer<Name>, unknown>> | undefined>,
): Args {
  const unnamed = names.filter((name) => args[name] === undefined);
  return { ...args, ...Object.fromEntries(unnamed.map((name) => [name, live.apply((found) => found?.[name])])) };
}
