import { posix } from "node:path";
import * as dockerBuild from "@pulumi/docker-build";
import * as gcp from "@pulumi/gcp";
import * as pulumi from "@pulumi/pulumi";
import { writeImageContext } from "../../manifest/image.ts";
import { childName, hyphenatedName } from "../names.ts";
import { transformed } from "../transform.ts";
import { withoutStackTrace } from "../user-errors.ts";
import { checkDocker } from "./docker.ts";
import type { DataflowScope } from "./scope.ts";

export interface Image {
  readonly tag: pulumi.Input<string>;
  readonly repository?: gcp.artifactregistry.Repository;
  readonly resource?: dockerBuild.Image;
}

const registryIn = (location: string | undefined): string => `${location}-docker.pkg.dev`;

/**
 * One image is both the launcher of every template and the workers' container. Its tag is a hash of its files, so a
 * preview knows it, and shows the specs changing only when those files do.
 */
export function buildImage(scope: DataflowScope, schemaDirectory: string): Image {
  const { parent, name, context, transform, grants } = scope;
  const { project, region, prefix, labels, schema } = context;
  const apis = scope.enable("artifactregistry");
  const [child, args, options] = transformed(
    transform.repository,
    childName(name, "repository"),
    { project, location: region, repositoryId: hyphenatedName(prefix), format: "DOCKER", labels },
    { parent, dependsOn: apis },
  );
  const repository = new gcp.artifactregistry.Repository(child, args, options);
  const target = { project: args.project, location: args.location, repository: repository.repositoryId };
  grants.on("repository", gcp.artifactregistry.RepositoryIamMember, target, "artifactregistry.reader");

  // Relative, so that the state is the same on every machine.
  const location = posix.join(".starform/image", encodeURIComponent(name));
  // Under mocks nothing is built, and tests that run at once would empty the folder under one another.
  const folder = pulumi.runtime.getEngine() ? location : undefined;
  const hash = withoutStackTrace(() => writeImageContext(schema, schemaDirectory, folder));
  const address = pulumi.output(args.location).apply(registryIn);
  // In an image's name, the project example.com:shop is written example.com/shop.
  const owner = pulumi.output(args.project).apply((id) => id?.replace(":", "/"));
  // Docker signs in by itself. A token in `registries` would be in the state, for whoever may preview to read.
  const image = transformed(
    transform.image,
    childName(name, "image"),
    {
      context: { location },
      tags: [pulumi.interpolate`${address}/${owner}/${args.repositoryId}/pipelines:${hash}`],
      platforms: ["linux/amd64"],
      push: true,
      buildOnPreview: false,
    },
    // The repository takes its images with it, so a destroy needs no Docker.
    { parent, dependsOn: [repository], retainOnDelete: true },
  );
  if (folder) {
    const isOwnAddress = typeof args.location === "string" && !image[1].registries;
    checkDocker(scope, isOwnAddress ? registryIn(args.location as string) : undefined);
  }
  const tag = pulumi.output(image[1].tags).apply((tags) => tags?.[0] ?? "");
  return { repository, resource: new dockerBuild.Image(...image), tag };
}
