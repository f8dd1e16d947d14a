import type { DraftOf } from "./draft.ts";
import type { SideFiles } from "./files.ts";
import { formatCount } from "../model/counts.ts";
import { LIMITS } from "./limits.ts";
import { type Place, StopValidation } from "./report.ts";

const COUNTED = { columns: "columns", rowValues: "values in rows" } as const;

/** What the reading of one schema shares. */
export class SchemaContext {
  readonly files: SideFiles;
  /** Files of fields that were read, by path. Nothing stands for one that could not be. */
  readonly fieldFiles = new Map<string, (DraftOf<"field"> | null)[] | undefined>();
  readonly #counts = { columns: 0, rowValues: 0 };

  constructor(files: SideFiles) {
    this.files = files;
  }

  /** Counts towards a limit on the whole schema, which files used many times could otherwise get round. */
  count(what: keyof typeof COUNTED, amount: number, place: Place): void {
    if ((this.#counts[what] += amount) <= LIMITS[what]) return;
    const message = `The schema has more than ${formatCount(LIMITS[what])} ${COUNTED[what]}.`;
    place.error("too-large", message, "Split it between several warehouses.");
    throw new StopValidation();
  }
}

/** An object under construction. */
export type Mutable<Type> = { -readonly [Key in keyof Type]: Type[Key] };

/** Leaves out what is undefined, so that a model equals its own JSON. */
export function compact<const Type extends object>(object: Type): Type {
  const kept: Partial<Type> = {};
  for (const key in object) if (object[key] !== undefined) kept[key] = object[key];
  return kept as Type;
}

/** Reports each of `keys` that a draft gives though it has no meaning there. */
export function refuseKeys<Draft extends { readonly place: Place }>(
  draft: Draft,
  keys: readonly (keyof Draft & string)[],
  where: string,
  remedy = "Remove it.",
): void {
  for (const key of keys) {
    if (draft[key] == null || draft[key] === false) continue;
    draft.place.at(key).key.error("conflicting-keys", `"${key}" does not apply to ${where}.`, remedy);
  }
}
