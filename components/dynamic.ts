import * as pulumi from "@pulumi/pulumi";
import { accountOf } from "./account.ts";
import type * as providers from "./providers/index.ts";

/**
 * A resource whose provider is an export of `starform/provider`.
 *
 * `pulumi.dynamic.Resource` would serialise a closure into the state, and destroy and refresh would run that old copy.
 * This one line loads whichever release is installed, holds no path, and saves each run the serialiser's start-up.
 */
export abstract class StarformResource extends pulumi.CustomResource {
  constructor(type: keyof typeof providers, name: string, props: pulumi.Inputs, options: pulumi.CustomResourceOptions) {
    const __provider = `exports.handler = () => require("node:module").createRequire(process.cwd() + "/")("starform/provider").${type};`;
    const secrets = { additionalSecretOutputs: "password" in props ? ["account", "password"] : ["account"] };
    // As properties, since a Google provider that the program made is in no config.
    const deploy = { account: accountOf(options.parent), stack: pulumi.getStack() };
    super(
      `pulumi-nodejs:dynamic/starform:${type}`,
      name,
      { ...props, ...deploy, __provider },
      pulumi.mergeOptions(secrets, options),
    );
  }
}
