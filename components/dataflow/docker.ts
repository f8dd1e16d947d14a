import { existsSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, join } from "node:path";
import * as pulumi from "@pulumi/pulumi";
import type { DataflowScope } from "./scope.ts";

/**
 * The image is built late in a deploy, so what that needs is looked for first. A preview builds nothing, and only warns.
 * `registry` is absent where the program signs in by itself, or does not know the address yet.
 */
export function checkDocker({ parent, guard }: DataflowScope, registry: string | undefined): void {
  if (process.env.STARFORM_CHECK_DOCKER === "false") return;
  const problems = [
    !hasDocker() &&
      "The pipelines' image is built with Docker, which this machine lacks. Install it (https://docs.docker.com/get-docker/), give `dataflow.image`, or set `dataflow` to false.",
    registry !== undefined &&
      !isSignedIn(registry) &&
      `Docker cannot push the pipelines' image to ${registry}. Run \`gcloud auth configure-docker ${registry}\`.`,
  ].filter(Boolean);
  if (problems.length === 0) return;
  const message = [...problems, "If no image needs to be built, set STARFORM_CHECK_DOCKER=false."].join("\n");
  if (!pulumi.runtime.isDryRun()) guard.refuse(new pulumi.RunError(message));
  void pulumi.log.warn(message, parent);
}

function hasDocker(): boolean {
  const { DOCKER_HOST, PATH = "" } = process.env;
  const commands = PATH.split(delimiter).flatMap((folder) => [join(folder, "docker"), join(folder, "docker.exe")]);
  return Boolean(DOCKER_HOST) || commands.some(existsSync);
}

/** Only the names of the registries are read. Docker lists one under `auths` even where a keychain holds its secret. */
function isSignedIn(registry: string): boolean {
  const file = join(process.env.DOCKER_CONFIG || join(homedir(), ".docker"), "config.json");
  try {
    const { auths, credHelpers } = JSON.parse(readFileSync(file, "utf8")) as Record<string, object | undefined>;
    return Object.keys({ ...auths, ...credHelpers }).some((address) => address.split("/").includes(registry));
  } catch {
    return false;
  }
}
