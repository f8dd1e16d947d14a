import type { Migration } from "../plan/migration.ts";
import { DataflowClient } from "../stores/pipelines/dataflow.ts";
import { refuseRunningStreams } from "../stores/pipelines/running-streams.ts";
import { needBigQuery } from "../stores/settings.ts";
import type { Stack } from "./stack.ts";

/** For `migrate` and `restore`, before they ask. A local stack's jobs are only recorded, and never run. */
export async function checkStreams(
  stack: Stack,
  migration: Migration,
  { dryRun }: { dryRun?: boolean },
): Promise<void> {
  if (dryRun || stack.isLocal) return;
  const { project } = needBigQuery(stack.stores, "streams write there");
  await refuseRunningStreams(new DataflowClient(project), await stack.pulumi(["stack", "export"]), migration);
}
