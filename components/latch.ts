import * as pulumi from "@pulumi/pulumi";
import type { ComponentContext } from "./context.ts";
import { childName, TYPES } from "./names.ts";

/**
 * Makes a destroy of a protected component delete nothing, even without a preview.
 *
 * A destroy that meets a protected resource goes on, and keeps only what that resource depends on. The latch is protected
 * and depends on all of `parent`. Each `up` lists those resources anew, so it can still delete a view or a DAG.
 */
export function addLatch(parent: pulumi.ComponentResource, name: string, { protect }: ComponentContext): void {
  const options = { parent, protect, dependsOn: protect ? [parent] : [] };
  new pulumi.ComponentResource(TYPES.latch, childName(name, "latch"), {}, options);
}
