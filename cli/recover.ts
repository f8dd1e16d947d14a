import type { Command } from "commander";
import { googleId, type ResourceIdOf } from "../stack/pending-creates.ts";
import { recoverStack } from "../stack/recover.ts";
import { type Stack, stackOption, upCommand, withStack } from "./stack.ts";
import { agree } from "./warehouse.ts";

interface Options {
  readonly stack: string;
  readonly yes?: boolean;
}

export function define(command: Command): void {
  command
    .addOption(stackOption())
    .option("-y, --yes", "do not ask")
    .action(({ stack: name, yes }: Options) =>
      withStack(name, async (stack) => {
        const done = await recover(stack, { yes });
        console.log(
          done ? `Recovered. Run \`${upCommand(stack)}\` to finish.` : `Stack ${name} has nothing to recover.`,
        );
      }),
    );
}

/** Lists what will be taken into the stack, and asks. Gives false if nothing was interrupted. */
export async function recover(
  stack: Pick<Stack, "isLocal" | "pulumi">,
  { yes }: Pick<Options, "yes">,
): Promise<boolean> {
  return recoverStack(stack, await idsOf(stack), async ({ unconfirmed, unknown }) => {
    if (unconfirmed.length > 0) {
      console.error(
        ["An interrupted deploy was creating:", ...unconfirmed.map((urn) => `  ${nameOf(urn)}`)].join("\n"),
      );
      await agree("Take those that exist into the stack?", { yes });
    }
    for (const { urn, type } of unknown) {
      console.error(
        type === "gcp:firestore/index:Index"
          ? `If the next deploy finds that the index ${nameOf(urn)} already exists, delete it at https://console.cloud.google.com/datastore/databases and deploy again. It holds no data.`
          : `If the next deploy finds that ${nameOf(urn)} (${type}) already exists, delete it, or take it over with \`pulumi import\`.`,
      );
    }
  });
}

const nameOf = (urn: string): string => urn.split("::").slice(3).join("::");

async function idsOf({ isLocal }: Pick<Stack, "isLocal">): Promise<ResourceIdOf> {
  if (!isLocal) return googleId;
  const { standInId } = await import("../local/stand-in/registry.ts");
  return (type, inputs) => standInId(type, inputs) ?? googleId(type, inputs);
}
