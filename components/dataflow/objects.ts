import * as gcp from "@pulumi/gcp";
import type * as pulumi from "@pulumi/pulumi";
import { childName } from "../names.ts";
import { type Transform, transformed } from "../transform.ts";

export type Upload = (
  path: string,
  content: pulumi.Input<string>,
  dependsOn: readonly pulumi.Resource[],
) => gcp.storage.BucketObject;

/** Uploads text under `folder` of a bucket, once `gate` has passed. A child is named from its path in the folder. */
export function uploader(
  parent: pulumi.ComponentResource,
  name: string,
  { bucket, folder = "", gate }: { bucket: pulumi.Input<string>; folder?: string; gate: pulumi.Resource },
  transform: Transform<gcp.storage.BucketObjectArgs> | undefined,
): Upload {
  return (path, content, dependsOn) => {
    // Should the provider replace an object, deleting the old one last would delete the new one.
    const options = { parent, dependsOn: [gate, ...dependsOn], deleteBeforeReplace: true };
    const args = { bucket, name: folder + path, content };
    return new gcp.storage.BucketObject(...transformed(transform, childName(name, "object", path), args, options));
  };
}

export const asJson = (value: unknown): string => `${JSON.stringify(value, undefined, 2)}\n`;
