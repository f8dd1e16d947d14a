import type * as gcp from "@pulumi/gcp";
import * as pulumi from "@pulumi/pulumi";
import type { ComponentContext } from "../context.ts";
import { fittedName, hyphenatedName } from "../names.ts";
import type { DataflowOptions } from "./options.ts";

export function bucketArgs(options: DataflowOptions, context: ComponentContext): gcp.storage.BucketArgs {
  const { project, region, prefix, protect, labels } = context;
  const { bucket, temporaryDays = 7, rejectDays = 30 } = options;
  const defaultName = (id: string): string => fittedName(`${id.replace(/[.:]/g, "-")}-${hyphenatedName(prefix)}`, 63);
  return {
    project,
    name: bucket ?? pulumi.output(project).apply(defaultName),
    location: pulumi.output(region).apply((location) => location.toUpperCase()),
    labels,
    uniformBucketLevelAccess: true,
    publicAccessPrevention: "enforced",
    // Users keep their source files here too.
    forceDestroy: !protect,
    // Soft delete would bill every temporary file of every job for another week.
    softDeletePolicy: { retentionDurationSeconds: 0 },
    lifecycleRules: Object.entries({ "temp/": temporaryDays, "rejects/": rejectDays }).map(([folder, age]) => ({
      action: { type: "Delete" },
      condition: { age, matchesPrefixes: [folder] },
    })),
  };
}
