import type { Command } from "commander";
import type { Migration } from "../plan/migration.ts";
import { compareRowCounts, listBackups, restore, type Backup } from "../stores/migrate/restore.ts";
import type { DeployedWarehouse } from "../stores/migrate/warehouse.ts";
import { checkStreams } from "./running-streams.ts";
import { withSchemaOption } from "./schema-option.ts";
import { type Stack, stackOption, upCommand, withStack } from "./stack.ts";
import {
  agree,
  type ChangeOptions,
  describeSteps,
  runOptions,
  timeOf,
  withChangeOptions,
  withStackWarehouse,
} from "./warehouse.ts";

interface Options extends ChangeOptions {
  readonly json?: boolean;
}

export function define(command: Command): void {
  withChangeOptions(withSchemaOption(command).addOption(stackOption()))
    .argument("[snapshot]", "the snapshot to bring back; without it, they are listed")
    .option("--json", "list the snapshots as JSON")
    .action((id: string | undefined, options: Options) =>
      withStack(
        options.stack,
        (stack) =>
          withStackWarehouse(stack, (warehouse) =>
            id === undefined ? list(warehouse, options) : bringBack(stack, warehouse, id, options),
          ),
        { servers: ["bigquery", "mysql"] },
      ),
    );
}

const tablesOf = ({ entries }: Migration): string[] => entries.flatMap(({ before }) => before?.name ?? []);

async function list(warehouse: DeployedWarehouse, { json }: Options): Promise<void> {
  const snapshots = (await listBackups(warehouse)).reverse();
  if (json) {
    const entries = snapshots.map((one) => ({
      id: one.id,
      expires: one.expires,
      tables: tablesOf(one),
      before: one.summary,
      finished: one.isFinished,
    }));
    console.log(JSON.stringify({ version: 1, snapshots: entries }, null, 2));
    return;
  }
  const describe = (snapshot: Backup): string =>
    [
      `${snapshot.id}  ${tablesOf(snapshot).join(", ")}  (until ${timeOf(snapshot.expires)})`,
      ...snapshot.summary.map((line) => `  taken before${snapshot.isFinished ? "" : " the unfinished"}: ${line}`),
    ].join("\n");
  console.log(
    snapshots.map(describe).join("\n") ||
      "There are no snapshots. `starform migrate` takes one before it changes anything.",
  );
}

async function bringBack(stack: Stack, warehouse: DeployedWarehouse, id: string, options: Options): Promise<void> {
  const confirm = async (migration: Migration): Promise<boolean> => {
    const counts = await compareRowCounts(warehouse, migration);
    const lines = counts.map(
      ({ table, now, saved }) => `  ${table}: ${now ?? "no"} rows now, ${saved ?? "no"} in the snapshot`,
    );
    console.log(
      ["These tables go back to the snapshot. Rows written since then stay only in a new snapshot.", ...lines].join(
        "\n",
      ),
    );
    console.log(`\n${describeSteps(migration)}\n`);
    await checkStreams(stack, migration, options);
    return agree(`Restore ${id} in the stack ${stack.name}?`, options);
  };
  const done = await restore(warehouse, id, { ...runOptions(options), confirm });
  if (!done) {
    console.log("Nothing was changed.");
    return;
  }
  console.log(
    `Restored ${id}. The snapshot ${done.id}, of the tables as they just were, is kept until ${timeOf(done.expires)}.`,
  );
  console.log(`Now put those tables back in schema.yaml as they were, and run \`${upCommand(stack)}\`.`);
}
