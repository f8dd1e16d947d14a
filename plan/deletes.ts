/**
 * Edits after which a tombstone or an inferred member would mean something else, and what `migrate` does about each.
 */
import { loadsDelete } from "../model/deletes.ts";
import { hasUnknownRow } from "../model/keys.ts";
import { keepsKeyStates, OP } from "../model/staging.ts";
import { isStaged } from "../model/traits.ts";
import type { Table } from "../model/types.ts";
import type { ChangeFinding } from "./change.ts";
import { mustMergeFirst, safe, type TableEdit } from "./loading.ts";

export interface DeleteWork {
  readonly findings: readonly ChangeFinding[];
  /** Whether the rows with `true` in the deployed `deleted_field` are removed from the table. */
  readonly removesFlagged: boolean;
  /** What is removed from staging: the tombstones, the records of inferred members, or both. */
  readonly forgets: readonly (typeof OP)[keyof typeof OP][];
}

export function compareDeletes(edit: TableEdit): DeleteWork {
  const [flag, version, inferredMembers] = [deletedField(edit), versionField(edit), strandedInferredMembers(edit)];
  const removesFlagged = flag?.class === "destructive";
  const forgetsDeletes = version !== undefined && (version.class === "destructive" || removesFlagged);
  return {
    findings: [flag, version, inferredMembers].filter((finding) => finding !== undefined),
    removesFlagged,
    forgets: [...(forgetsDeletes ? [OP.delete] : []), ...(inferredMembers ? [OP.inferredMember] : [])],
  };
}

/** Judges a change of `deleted_field`. Backfilling a new one with `false` is left to `ColumnComparison`. */
function deletedField({ previous, wanted, rename, contents }: TableEdit): ChangeFinding | undefined {
  const [from, to] = [previous.deletedField, wanted.deletedField];
  if ((from && rename(from)) === to) return undefined;
  if (from !== undefined && (contents?.hasFlaggedRows ?? true)) {
    return {
      class: "destructive",
      kind: "deleted-field",
      summary: `Remove the rows that ${from} marks as deleted`,
      reason:
        "Without that `deleted_field` they would count as live again. `migrate` first checks that no fact needs them.",
    };
  }
  if (to === undefined) {
    return safe(
      "deleted-field",
      "Take deleted rows out of the table",
      `No row has true in ${from}, so none changes now.`,
    );
  }
  const earlier = `Rows that were deleted before stay out of the table${wanted.history ? ", and its history shows them as marked" : ""}.`;
  return safe("deleted-field", `Keep deleted rows, with true in ${to}`, earlier);
}

function versionField(edit: TableEdit): ChangeFinding | undefined {
  const { previous, wanted, rename, contents } = edit;
  const from = previous.versionField;
  if (wanted.uniqueKey.length === 0 || (from && rename(from)) === wanted.versionField) return undefined;
  const change = {
    kind: "version-field",
    summary: `Tell the newer row by ${wanted.versionField ?? "the order of loading"}`,
  } as const;
  if (previous.history && wanted.history) {
    return {
      ...change,
      class: "refused",
      reason: `The history was kept by ${from}. Its views would group it by the new column, and versions would collapse.`,
      remedy:
        "Keep it as it is. Or start the history afresh: make this change with `history: false`, migrate and deploy, then turn history on again.",
    };
  }
  if (contents?.hasDeletes && contents.hasWaitingLoads) {
    return mustMergeFirst(edit, change.kind, change.summary, "a delete among them would have no version");
  }
  if (from === undefined || !(contents?.hasDeletes ?? loadsDelete(previous))) {
    return { ...change, class: "safe", reason: "It applies from the next merge on." };
  }
  return {
    ...change,
    class: "destructive",
    reason: `Each delete is remembered by its ${from}, and is forgotten. Its row stays deleted until any row with that key is loaded, however old.`,
  };
}

/**
 * A merge keeps track of inferred members only in a table with a version field or `missing`. Without both, it would not
 * notice that a member's real row has arrived, so the members must become ordinary rows.
 */
function strandedInferredMembers({ previous, wanted, contents }: TableEdit): ChangeFinding | undefined {
  const tracksInferredMembers = (table: Table): boolean =>
    isStaged(table) && keepsKeyStates({ table, mode: "merge", stagingHasOpColumns: true });
  if (
    !tracksInferredMembers(previous) ||
    tracksInferredMembers(wanted) ||
    !(contents?.hasInferredMembers ?? hasUnknownRow(previous))
  )
    return undefined;
  return {
    class: "migrate",
    kind: "placeholders",
    summary: "Make the row -1 and the placeholders ordinary rows",
    reason:
      "Only a table with `missing` or a version field tells them apart. A snapshot that lacks them then deletes them.",
  };
}
