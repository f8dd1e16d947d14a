import { type Command, Option } from "commander";
import { InputError } from "../model/errors.ts";
import { referencesOf } from "../model/references.ts";
import { isStaged } from "../model/traits.ts";
import type { Model, ModelDimension } from "../model/types.ts";
import { DatastoreClient } from "../stores/datastore/client.ts";
import { RejectsFile } from "../rows/rejects.ts";
import type { StoreSettings } from "../stores/settings.ts";
import { withSqlStores } from "../stores/sql-stores.ts";
import { queryOf, syncDimension, syncedDimension, type SyncResult } from "../stores/sync/index.ts";
import { allowDeleteOption, asOfOption } from "./as-of-options.ts";
import { asFlag } from "./read-options.ts";
import { readSchema, type SchemaOptions, withSchemaOption } from "./schema-option.ts";
import { stackOption, withStack } from "./stack.ts";

interface Options extends SchemaOptions {
  readonly stack: string;
  readonly full?: boolean;
  readonly since?: string;
  readonly rejects?: string;
  readonly asOf?: string;
  readonly allowDelete?: boolean;
}

const PROGRESS_EVERY = 50_000;

export function define(command: Command): void {
  withSchemaOption(command)
    .argument("[key...]", "the dimensions to sync (default: all that have a table and are not generated)")
    .addOption(stackOption())
    .option("--full", "carry every entity, not only those that changed")
    .addOption(
      new Option("--since <version>", "read only entities whose version field is at least this").conflicts("full"),
    )
    .option("--rejects <file>", "write entities that do not fit to this file, and carry the rest")
    .addOption(asOfOption("the entities count as read"))
    .addOption(allowDeleteOption())
    .action(async (keys: string[], options: Options) => {
      const model = readSchema(options.schema);
      const dimensions = referredFirst(model, chosen(model, keys));
      // Wrong usage stops the command before any dimension is carried.
      for (const dimension of dimensions) queryOf(dimension, options.since);
      await withStack(options.stack, ({ stores }) => syncAll(stores, dimensions, { ...options, model }));
    });
}

function chosen(model: Model, keys: readonly string[]): ModelDimension[] {
  if (keys.length > 0) return [...new Set(keys.map((key) => syncedDimension(model, key)))];
  const dimensions = model.dimensions.filter((dimension) => isStaged(dimension));
  if (dimensions.length === 0)
    console.error("There is nothing to sync: the schema has no model-based dimension with a table.");
  return dimensions;
}

/** Puts each dimension after those that it refers to. The given order decides the rest, and any circle of references. */
function referredFirst(model: Model, dimensions: readonly ModelDimension[]): ModelDimension[] {
  const left = new Set(dimensions);
  const ordered: ModelDimension[] = [];
  function add(dimension: ModelDimension): void {
    if (!left.delete(dimension)) return;
    for (const { dimension: referred } of referencesOf(model, dimension)) if (isStaged(referred)) add(referred);
    ordered.push(dimension);
  }
  dimensions.forEach(add);
  return ordered;
}

export async function syncAll(
  settings: StoreSettings,
  dimensions: readonly ModelDimension[],
  { full, since, asOf, allowDelete, model, rejects: path }: Omit<Options, "stack"> & { readonly model?: Model },
): Promise<void> {
  if (!settings.datastore)
    throw new InputError("This stack has no Datastore to sync from. Turn `datastore` on in its config.");
  const datastore = new DatastoreClient(settings.datastore);
  const rejects =
    path === undefined
      ? undefined
      : new RejectsFile(
          path,
          dimensions.flatMap(({ fields }) => fields),
        );
  let line = 0;
  await withSqlStores(settings, async (stores) => {
    for (const dimension of dimensions) {
      let announced = 0;
      try {
        const result = await syncDimension(stores, datastore, dimension, {
          model,
          full,
          since,
          asOf,
          allowDelete,
          wording: asFlag,
          onBadEntity: rejects && ((entity) => rejects.add({ ...entity, line: ++line })),
          onNotice: console.error,
          onProgress(read) {
            if (read - announced < PROGRESS_EVERY) return;
            announced = read;
            console.error(`${dimension.table}: ${read} entities read so far`);
          },
        });
        console.log(`${dimension.table}: ${summary(result, path)}`);
      } catch (error) {
        // One dimension's bad entities do not hold up the others.
        if (!(error instanceof InputError)) throw error;
        console.error(error.message);
        process.exitCode = error.exitCode;
      }
    }
  }).finally(() => rejects?.close());
}

function summary({ read, carried, deleted, rejected }: SyncResult, rejects: string | undefined): string {
  return `${read} read, ${carried} carried${deleted === undefined ? "" : `, ${deleted} deleted`}${rejected > 0 ? `, ${rejected} rejected (see ${rejects})` : ""}`;
}
