import type { Model } from "../model/types.ts";

export interface DatastoreIndex {
  readonly kind: string;
  readonly ancestor: boolean;
  readonly fields: readonly { readonly name: string; readonly direction: "asc" | "desc" }[];
}

/**
 * Datastore's built-in indexes can sort on one property, but not within an ancestor. So only kinds with an ancestor
 * need ours.
 */
export function datastoreIndexes(model: Model): DatastoreIndex[] {
  return model.dimensions
    .filter((dimension) => dimension.ancestor)
    .flatMap(({ name: kind, indexFields }) =>
      [...new Set(indexFields)].flatMap((name) =>
        (["asc", "desc"] as const).map((direction) => ({ kind, ancestor: true, fields: [{ name, direction }] })),
      ),
    );
}
