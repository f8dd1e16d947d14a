/** A streaming job keeps the columns that it started with, so its tables must not change under it. */
import type { Manifest } from "../../manifest/manifest.ts";
import { upgradeManifest } from "../../manifest/upgrade.ts";
import { RefusedError } from "../../model/errors.ts";
import type { Migration } from "../../plan/migration.ts";
import type { DataflowClient } from "./dataflow.ts";

interface State {
  readonly deployment?: {
    readonly resources?: readonly {
      readonly type: string;
      readonly inputs?: { readonly name: string; readonly parameters?: Readonly<Record<string, string>> };
    }[];
  };
}

/** Refuses while a job of the exported stack writes to a table of the migration, or looks up keys in one. */
export async function refuseRunningStreams(
  client: DataflowClient,
  state: string,
  { entries }: Pick<Migration, "entries">,
): Promise<void> {
  const changed = new Set(entries.flatMap(({ before }) => before?.bigquery.map(({ table }) => table) ?? []));
  const running: string[] = [];
  for (const { type, inputs } of (JSON.parse(state) as State).deployment?.resources ?? []) {
    const { manifest: address, subscription } = inputs?.parameters ?? {};
    if (!type.endsWith(":FlexTemplateJob") || !inputs || !address || !subscription) continue;
    const { table, launch, pipeline } = upgradeManifest(await client.readObject<Manifest>(address));
    const used = [table, ...pipeline.rules.lookups.map((lookup) => lookup.table)];
    if (!used.some((name) => changed.has(name))) continue;
    const page = await client.activeJob(launch.project, launch.region, inputs.name);
    if (page) running.push(`  ${table}: ${page}`);
  }
  if (running.length === 0) return;
  throw new RefusedError(
    [
      "A streaming job still uses a table that would change:",
      ...running,
      "Stop it there with Drain, not Cancel, and run this again once it has ended. Messages wait meanwhile, " +
        "and `pulumi up --refresh` starts it again. Nothing was changed.",
    ].join("\n"),
  );
}
