/** Upgrades what a pipeline's manifest of version 1, 2 or 3 says of the tables that it writes to. */
import type { PipelineField } from "./intake.ts";
import type { Pipeline } from "./pipeline.ts";
import { type MemberTarget, type SnapshotScripts, type Target, withdrawalFrom } from "./target.ts";

interface OldTarget extends Pick<Target, "staging" | "commit"> {
  readonly fields: readonly PipelineField[];
  readonly hasOps?: boolean;
  readonly mysqlInsert?: string;
}

type OldSnapshotScripts = Readonly<Record<"vet" | "commit", string>>;

/** Version 1 has neither inferred members nor snapshots. */
export interface OldTargets extends OldTarget {
  readonly placeholders?: Readonly<Record<string, OldTarget & Omit<MemberTarget, keyof Target>>>;
  readonly snapshot?: Readonly<Record<keyof SnapshotScripts, OldSnapshotScripts>>;
}

type Upgraded<Old> = Omit<Old, "hasOps" | "mysqlInsert" | "fields"> & Target & Pick<Pipeline, "fields">;

/** Every other key of the pipeline is kept. */
export function upgradeTargets<Old extends OldTargets>({
  placeholders = {},
  snapshot,
  ...own
}: Old): Upgraded<Omit<Old, "placeholders" | "snapshot">> & Pick<Pipeline, "memberTargets" | "snapshot"> {
  const members = Object.entries(placeholders).map(([table, target]) => [table, upgradeTarget(target)] as const);
  const renamed = ({ vet, commit }: OldSnapshotScripts): SnapshotScripts["strict"] => ({ validate: vet, commit });
  return {
    ...upgradeTarget(own as OldTarget & typeof own),
    memberTargets: Object.fromEntries(members),
    snapshot: snapshot && { strict: renamed(snapshot.strict), allowingDelete: renamed(snapshot.allowingDelete) },
  };
}

function upgradeTarget<Old extends OldTarget>({ hasOps = false, mysqlInsert, fields, ...rest }: Old): Upgraded<Old> {
  const inMySql = mysqlInsert !== undefined;
  const { staging, commit } = rest as Pick<OldTarget, "staging" | "commit">;
  return {
    ...rest,
    staging,
    commit,
    // These versions do not say which columns have defaults. A NULL is written out only for a column that has one,
    // where BigQuery would otherwise put the default in its place, so each column is taken to have one.
    fields: fields.map((field) => ({ defaultValueExpression: "NULL", ...field })),
    usesOpColumns: hasOps,
    inMySql,
    withdraw: withdrawalFrom(staging, inMySql),
  };
}
