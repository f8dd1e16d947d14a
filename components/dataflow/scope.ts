import type * as pulumi from "@pulumi/pulumi";
import type { ComponentContext } from "../context.ts";
import type { Guard } from "../guard.ts";
import type { Grants } from "./grants.ts";
import type { Upload } from "./objects.ts";
import type { DataflowOptions } from "./options.ts";

/** What each part of the Dataflow component is made within. */
export interface DataflowScope {
  readonly parent: pulumi.ComponentResource;
  readonly name: string;
  readonly context: ComponentContext;
  readonly transform: NonNullable<DataflowOptions["transform"]>;
  /** The workers' roles. */
  readonly grants: Grants;
  /** The name of the bucket. */
  readonly bucket: pulumi.Output<string>;
  readonly upload: Upload;
  readonly guard: Guard;
  /** Turns an API on, and gives what its resources wait for: that API, and the guard. */
  enable(api: string): pulumi.Resource[];
}
