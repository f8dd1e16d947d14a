/** What `plan`, `migrate` and `restore` ask of a stack's state, done on its export. */
import { RefusedError } from "../model/errors.ts";
import type { StackStateAccess } from "../stores/migrate/warehouse.ts";
import { correctedState, deployedLayout } from "./correct-state.ts";
import { type Deployment, needsRecovery } from "./pending-creates.ts";
import type { Stack } from "./stack.ts";

/** The state as `pulumi stack export` prints it and `pulumi stack import` takes it. */
export interface StateText {
  read(): Promise<string>;
  write(text: string): Promise<void>;
}

export const stateTextOf = (stack: Pick<Stack, "pulumi">): StateText => ({
  read: () => stack.pulumi(["stack", "export"]),
  write: async (input) => void (await stack.pulumi(["stack", "import"], { input })),
});

export function stackState(stack: string, { read, write }: StateText): StackStateAccess {
  /**
   * Reads the state, but throws if it has pending operations. Importing it would erase them, and with them all
   * knowledge of what a killed deploy was creating.
   */
  async function readUnlessPending(): Promise<string> {
    const text = await read();
    if (!needsRecovery((JSON.parse(text) as { deployment?: Deployment }).deployment ?? {})) return text;
    throw new RefusedError(
      `A deploy of the stack ${stack} was interrupted, or is still running. ` +
        `Once none is running, run \`starform recover --stack ${stack}\`, and then this command again.`,
    );
  }
  return {
    deployed: async (datasets, stores) => deployedLayout(await read(), datasets, stores),
    checkNoDeployPending: async () => void (await readUnlessPending()),
    correct: async (migration, live) => write(correctedState(await readUnlessPending(), migration, live)),
  };
}
