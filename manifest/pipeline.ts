/** The part of a manifest that the row engine reads. Python reads only what pipelines/starform_pipelines/manifest.py lists. */
import { isAppended } from "../model/staging.ts";
import type { Model, ModelDimension, ReadOptions, Source, StagedTable } from "../model/types.ts";
import { type LoadedFilesScripts, loadedFilesScripts } from "../sql/bigquery/loaded-files.ts";
import { identifier } from "../sql/bigquery/quote.ts";
import { bigQueryNames, renderWithTables } from "../sql/checks.ts";
import { pipelineIntake, type PipelineIntake } from "./intake.ts";
import { type PartitionScripts, partitionScripts } from "./partition.ts";
import type { Stores } from "./steps.ts";
import { type PipelineSync, syncOf } from "./sync.ts";
import {
  type MemberTarget,
  memberTargets,
  type SnapshotScripts,
  snapshotScripts,
  type Target,
  targetOf,
} from "./target.ts";

export interface Pipeline extends Target, PipelineIntake {
  /** What relative paths start from, with its final slash. */
  readonly root: string;
  /** The folder of the dead letters. */
  readonly rejects: string;
  readonly maxBadRows: number;
  readonly transform?: string;
  /** The dimensions that take inferred members, by table. */
  readonly memberTargets: Readonly<Record<string, MemberTarget>>;
  readonly snapshot?: SnapshotScripts;
  readonly partition?: PartitionScripts;
  readonly files?: ReadOptions & { readonly pattern: string };
  /** Of a table with no key, whose runs skip the files that it has loaded. */
  readonly loadedFiles?: LoadedFilesScripts;
  /** `parts` are joined by the run's date. */
  readonly query?: { readonly parts: readonly string[]; readonly avro?: string };
  readonly sync?: PipelineSync;
  /** A user's own pipeline, by its path among the image's transforms. */
  readonly script?: string;
  /** From `namesInQueries`. Only a user's own pipeline has them, so that a new table changes no other manifest. */
  readonly names?: Readonly<Record<string, string>>;
}

export interface PipelineSettings extends Stores {
  readonly bucket: string;
  /** Whether the workers can reach MySQL, as a fact's inferred members need. */
  readonly reachesMySql: boolean;
  readonly datastore?: { readonly project: string; readonly database: string };
}

/** No SQL holds it. */
const DATE_MARKER = "\0";

export function pipelineOf(model: Model, table: StagedTable, source: Source, settings: PipelineSettings): Pipeline {
  const { datasets, bucket } = settings;
  return {
    root: `gs://${bucket}/`,
    rejects: `gs://${bucket}/rejects/${table.table}/`,
    maxBadRows: source.maxBadRows,
    transform: source.transform,
    ...pipelineIntake(model, table, settings),
    ...targetOf(table, settings),
    memberTargets: memberTargets(model, table, settings, settings.reachesMySql),
    snapshot: snapshotScripts(table, datasets),
    partition: partitionScripts(table, datasets),
    ...origin(model, table, source, settings),
  };
}

/** The quoted path that each `{name}` stands for: the warehouse's tables and views, and the source's aliases. */
export function namesInQueries(
  model: Model,
  source: Source | undefined,
  { project, datasets }: Pick<Stores, "project" | "datasets">,
): Record<string, string> {
  const aliases = Object.entries(source && "aliases" in source ? source.aliases : {});
  const paths = aliases.map(([alias, path]) => [alias, identifier(path)] as const);
  return { ...bigQueryNames(model, project, datasets), ...Object.fromEntries(paths) };
}

function origin(model: Model, table: StagedTable, source: Source, settings: PipelineSettings): Partial<Pipeline> {
  const { datasets, datastore } = settings;
  if (source.kind === "files") {
    const { files: pattern, format, encoding, delimiter, dateOrder, decimal } = source;
    const { file: _, ...read } = table.read ?? {};
    const own = Object.entries({ format, encoding, delimiter, dateOrder, decimal }).filter(([, value]) => value);
    return {
      files: { pattern, ...read, ...Object.fromEntries(own) },
      ...(isAppended(table) && { loadedFiles: loadedFilesScripts(table, datasets) }),
    };
  }
  if (source.kind === "pipeline") return { script: source.pipeline, names: namesInQueries(model, source, settings) };
  if (source.kind === "query") {
    const values = { ...namesInQueries(model, source, settings), dt: DATE_MARKER };
    const parts = renderWithTables(source.query, values).split(DATE_MARKER);
    return { query: { parts, avro: source.avro } };
  }
  if (source.kind !== "datastore" || !datastore) return {};
  return { sync: syncOf(table as ModelDimension, source, datastore, datasets) };
}
