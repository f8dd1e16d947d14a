import { type Deployment, type ResourceIdOf, needsRecovery, type Recovery, recoveryOf } from "./pending-creates.ts";
import type { Stack } from "./stack.ts";
import { stateTextOf } from "./state.ts";

/**
 * Takes what a killed `pulumi up` was creating into the stack's state. `confirm` is called before anything is changed,
 * and throws to stop. Gives false if nothing was interrupted.
 */
export async function recoverStack(
  stack: Pick<Stack, "pulumi">,
  idOf: ResourceIdOf,
  confirm: (recovery: Recovery) => Promise<void>,
): Promise<boolean> {
  const text = stateTextOf(stack);
  const state = JSON.parse(await text.read()) as { deployment?: Deployment };
  if (!state.deployment || !needsRecovery(state.deployment)) return false;
  const recovery = recoveryOf(state.deployment, idOf);
  await confirm(recovery);
  await text.write(JSON.stringify({ ...state, deployment: recovery.deployment }));
  const targets = recovery.unconfirmed.flatMap((urn) => ["--target", urn]);
  if (targets.length > 0) await stack.pulumi(["refresh", "--yes", "--skip-preview", ...targets]);
  return true;
}
