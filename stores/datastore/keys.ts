import type { Key } from "./client.ts";

type Step = NonNullable<Key["path"]>[number];

const textOf = (step: Step | undefined): string => step?.name || String(step?.id ?? "");

export const childKey = (parent: Key | undefined, kind: string, name: string): Key => ({
  path: [...(parent?.path ?? []), { kind, name }],
});

/** The key's own name, or its numeric id. */
export const nameOf = (key: Key): string => textOf(key.path?.at(-1));

/** Gives the key with only its path, as plain JSON. */
export const plainKey = ({ path }: Key): Key => ({
  path: path?.map((step) => (step.name ? { kind: step.kind, name: step.name } : { kind: step.kind, id: textOf(step) })),
});

/** Gives a text such as `Station "7" / Car "12"`. Two keys have the same text only if they are the same. */
export function keyText({ path }: Key): string {
  return (path ?? []).map((step) => `${step.kind} ${step.name ? JSON.stringify(step.name) : textOf(step)}`).join(" / ");
}
