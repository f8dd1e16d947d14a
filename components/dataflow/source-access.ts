import * as gcp from "@pulumi/gcp";
import type * as pulumi from "@pulumi/pulumi";
import { pipelineTables } from "../../manifest/manifest.ts";
import type { Source } from "../../model/types.ts";
import { datasetNames } from "../../sql/names.ts";
import type { DataflowScope } from "./scope.ts";

/** Lets the workers use the buckets and tables that sources name. Some may be among what `dependsOn` creates. */
export function grantSourceAccess(scope: DataflowScope, dependsOn: pulumi.Resource[]): void {
  const { context, grants } = scope;
  const sources = pipelineTables(context.schema).flatMap(({ source }) => source ?? []);
  const queries = sources.filter((source) => source.kind === "query");

  for (const bucket of bucketsOf(sources.map(filesOf))) {
    grants.on(`source-${bucket}`, gcp.storage.BucketIAMMember, { bucket }, "storage.objectViewer", { dependsOn });
  }
  for (const bucket of bucketsOf(queries.map(({ avro }) => avro))) {
    grants.on(`source-${bucket}`, gcp.storage.BucketIAMMember, { bucket }, "storage.objectUser", { dependsOn });
  }
  grantAliases(scope, sources, dependsOn);
}

/** Lets an account read the tables that these sources' `aliases` name. */
export function grantAliases(
  { context, grants }: Pick<DataflowScope, "context" | "grants">,
  sources: readonly Source[],
  dependsOn: pulumi.Resource[],
): void {
  const ownDatasets = Object.values(datasetNames(context.prefix, context.schema));
  for (const path of new Set(sources.flatMap((source) => ("aliases" in source ? Object.values(source.aliases) : [])))) {
    const [, project, datasetId, tableId] = /^(.+)\.(\w+)\.([^.*]+)$/.exec(path) ?? [];
    // Another project's table may be public, and is seldom the deployer's to share.
    if (project !== context.project || !datasetId || !tableId || ownDatasets.includes(datasetId)) continue;
    grants.on(`source-${path}`, gcp.bigquery.IamMember, { project, datasetId, tableId }, "bigquery.dataViewer", {
      dependsOn,
    });
  }
}

const filesOf = (source: Source): string | undefined => (source.kind === "files" ? source.files : undefined);

function bucketsOf(paths: readonly (string | undefined)[]): Set<string> {
  return new Set(paths.flatMap((path) => /^gs:\/\/([\w.-]+)(?:\/|$)/.exec(path ?? "")?.[1] ?? []));
}
