/**
 * The commit protocol: the steps that take a load from staging to its table. stores/commit.ts runs them wherever there
 * is Node. A DAG finds them in its manifest, so a change to these types is a change to the manifest's format.
 */

export type CommitAction =
  /** Fails, because a snapshot with no rows would empty its table. */
  | "refuseEmpty"
  /** Refuses what the commit would refuse, and commits nothing. */
  | "validate"
  /** Gives each dimension the members that the rows refer to and that it lacks, as a load of its own. */
  | "addInferredMembers"
  /** Copies the rows from BigQuery's staging to MySQL's. */
  | "copyToMySql"
  /** Records in the ledger that the load is whole in every store. From then on, any merge may take it. */
  | "commit"
  /** Merges every committed load of the table, in BigQuery and then in MySQL. */
  | "merge"
  /** Makes the rows the whole content of one partition. */
  | "replacePartition"
  /** Writes rows that are not staged yet, and that need no commit. */
  | "append";

export interface CommitStep {
  readonly action: CommitAction;
  /** The step is skipped unless this is true of the load. */
  readonly when?: "hasRows" | "isEmpty" | "hasInferredMembers";
  /**
   * When the load's rows are taken out of staging: if the step refuses them, or however it ends. A failure that is no
   * refusal leaves them, because the commit may have taken effect.
   */
  readonly withdraw?: "onRefusal" | "always";
}

export interface CommitShape {
  /** The load's last step. After `commit`, the rows wait for another's merge. */
  readonly ending: "merge" | "commit" | "replacePartition" | "append";
  readonly isSnapshot?: boolean;
  /** Whether the table is in MySQL too, and the rows have reached only BigQuery. */
  readonly needsCopy?: boolean;
}

export function commitPlan({ ending, isSnapshot, needsCopy }: CommitShape): CommitStep[] {
  const copy: CommitStep[] = needsCopy ? [{ action: "copyToMySql", when: "hasRows" }] : [];
  // Appended rows count at once, so MySQL must not get them until BigQuery has taken them.
  if (ending === "append") return [{ action: "addInferredMembers" }, { action: "append", when: "hasRows" }, ...copy];

  const steps: CommitStep[] = [];
  if (isSnapshot) {
    steps.push({ action: "refuseEmpty", when: "isEmpty" });
    // A snapshot that is refused must leave no inferred member behind.
    steps.push({ action: "validate", when: "hasInferredMembers", withdraw: "onRefusal" });
  }
  // The members come first, so that no reader sees a row whose key joins nothing. The step runs even if there are none,
  // because an attempt that was killed may have merged its members in one store only.
  steps.push({ action: "addInferredMembers", withdraw: "onRefusal" });
  // A partition's rows are never committed, so no merge would clear them from staging.
  if (ending === "replacePartition") return [...steps, { action: "replacePartition", withdraw: "always" }];
  steps.push(...copy, { action: "commit", when: "hasRows", withdraw: "onRefusal" });
  return ending === "merge" ? [...steps, { action: "merge" }] : steps;
}
