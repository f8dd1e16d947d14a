import * as gcp from "@pulumi/gcp";
import type * as pulumi from "@pulumi/pulumi";
import type { ComponentContext } from "./context.ts";
import { childName } from "./names.ts";
import { type Transform, transformed } from "./transform.ts";

export type ApiTransform = Transform<gcp.projects.ServiceArgs>;

/** An API stays on after `pulumi destroy`, since other things in the project may have come to use it. */
export function enableApis(
  parent: pulumi.ComponentResource,
  name: string,
  { project, enableApis }: Pick<ComponentContext, "project" | "enableApis">,
  apis: readonly string[],
  transform: ApiTransform | undefined,
): gcp.projects.Service[] {
  if (!enableApis) return [];
  return apis.map((api) => {
    const args = { project, service: `${api}.googleapis.com`, disableOnDestroy: false };
    return new gcp.projects.Service(...transformed(transform, childName(name, "api", api), args, { parent }));
  });
}
