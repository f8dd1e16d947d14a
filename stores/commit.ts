/** Runs the steps of model/commit-plan.ts. A DAG has no Node, so pipelines/dags/factory/commit.py does this there. */
import type { CommitAction, CommitStep } from "../model/commit-plan.ts";
import { InputError } from "../model/errors.ts";

/**
 * A load whose rows have all been read. It has each action that its plan names, though one that refers to no
 * dimension needs no `addInferredMembers`. An action refuses the rows by throwing an `InputError`.
 */
export interface PendingLoad extends Partial<Record<CommitAction, () => unknown>> {
  readonly hasRows: boolean;
  readonly hasInferredMembers?: boolean;
  /** Takes the rows out of every store's staging. */
  withdraw?(): unknown;
}

export async function runCommitPlan(plan: readonly CommitStep[], load: PendingLoad): Promise<void> {
  const facts = { hasRows: load.hasRows, isEmpty: !load.hasRows, hasInferredMembers: load.hasInferredMembers };
  for (const { action, when, withdraw } of plan) {
    if (when && !facts[when]) continue;
    if (action === "addInferredMembers" && !load[action]) continue;
    if (!load[action]) throw new Error(`The load has no way to take the step ${action}.`);
    let mustWithdraw = withdraw === "always";
    try {
      await load[action]();
    } catch (error) {
      mustWithdraw ||= withdraw === "onRefusal" && error instanceof InputError;
      throw error;
    } finally {
      if (mustWithdraw) await tryToWithdraw(load);
    }
  }
}

async function tryToWithdraw(load: PendingLoad): Promise<void> {
  try {
    await load.withdraw?.();
  } catch {
    // This only tidies, because rows that are not committed are never merged. It must not hide how the step ended.
  }
}
