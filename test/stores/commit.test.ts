import assert from "node:assert/strict";
import { type CommitAction, commitPlan, type CommitShape } from "../../model/commit-plan.ts";
import { InputError, ServiceError } from "../../model/errors.ts";
import { type PendingLoad, runCommitPlan } from "../../stores/commit.ts";

const ACTIONS = "refuseEmpty validate addInferredMembers copyToMySql commit merge replacePartition append withdraw";
const FULL = { hasRows: true, hasInferredMembers: true };
const SNAPSHOT = { ending: "merge", isSnapshot: true, needsCopy: true } as const;

/** The steps that were taken, and then the message of the error that came out, if one did. */
async function taken(
  shape: CommitShape,
  facts: Pick<PendingLoad, "hasRows" | "hasInferredMembers">,
  failures: Partial<Record<CommitAction | "withdraw", Error>> = {},
): Promise<string> {
  const log: string[] = [];
  const actions = (ACTIONS.split(" ") as CommitAction[]).map((action) => [
    action,
    () => {
      log.push(action);
      if (failures[action]) throw failures[action];
    },
  ]);
  await runCommitPlan(commitPlan(shape), { ...facts, ...Object.fromEntries(actions) }).catch(({ message }: Error) =>
    log.push(`(${message})`),
  );
  return log.join(" ");
}

describe("the commit protocol", () => {
  const refused = new InputError("refused");
  const failed = new ServiceError("failed");

  it("validates a snapshot before its inferred members, and only if it has any", async () => {
    assert.equal(await taken(SNAPSHOT, FULL), "validate addInferredMembers copyToMySql commit merge");
    assert.equal(await taken(SNAPSHOT, { hasRows: true }), "addInferredMembers copyToMySql commit merge");
    assert.equal(await taken({ ending: "commit" }, FULL), "addInferredMembers commit");
  });

  it("commits nothing for no rows, but merges what waits, unless the load is a snapshot", async () => {
    assert.equal(await taken({ ending: "merge", needsCopy: true }, { hasRows: false }), "addInferredMembers merge");
    assert.equal(await taken(SNAPSHOT, { hasRows: false }, { refuseEmpty: refused }), "refuseEmpty (refused)");
  });

  it("withdraws a load that is refused, and still reports the refusal if that fails", async () => {
    assert.equal(await taken(SNAPSHOT, FULL, { validate: refused }), "validate withdraw (refused)");
    assert.match(await taken(SNAPSHOT, FULL, { commit: refused, withdraw: failed }), /commit withdraw \(refused\)$/);
  });

  it("never withdraws a load that may be committed", async () => {
    assert.match(await taken(SNAPSHOT, FULL, { commit: failed }), /commit \(failed\)$/);
    assert.match(await taken(SNAPSHOT, FULL, { merge: refused }), /commit merge \(refused\)$/);
  });

  it("replaces a partition even with no rows, and clears staging however that ends", async () => {
    const steps = "addInferredMembers replacePartition withdraw";
    assert.equal(await taken({ ending: "replacePartition" }, { hasRows: false }), steps);
    assert.equal(await taken({ ending: "replacePartition" }, FULL, { replacePartition: failed }), `${steps} (failed)`);
  });

  it("gives MySQL appended rows only once BigQuery has them", async () => {
    const shape = { ending: "append", needsCopy: true } as const;
    assert.equal(await taken(shape, FULL), "addInferredMembers append copyToMySql");
    assert.equal(await taken(shape, FULL, { append: refused }), "addInferredMembers append (refused)");
  });
});
