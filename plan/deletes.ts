/** Edits after which a delete or a placeholder would mean something else, and what `migrate` does about each. */
import { loadsDelete } from "../model/deletes.ts";
import { hasUnknownRow } from "../model/keys.ts";
import { keepsTombstones, OP } from "../model/staging.ts";
import { isStaged } from "../model/traits.ts";
import type { Table } from "../model/types.ts";
import type { Finding } from "./change.ts";
import { mustMergeFirst, safe, type TableEdit } from "./loading.ts";

export interface DeleteWork {
  readonly findings: readonly Finding[];
  /** Whether the rows that the deployed `deleted_field` marks leave the table. */
  readonly removesFlagged: boolean;
  /** The kinds of mark that go. */
  readonly forgets: readonly (typeof OP)[keyof typeof OP][];
}

export function compareDeletes(edit: TableEdit): DeleteWork {
  const [flag, version, placeholders] = [deletedField(edit), versionField(edit), strandedPlaceholders(edit)];
  const removesFlagged = flag?.class === "destructive";
  const forgetsDeletes = version !== undefined && (version.class === "destructive" || removesFlagged);
  return {
    findings: [flag, version, placeholders].filter((finding) => finding !== undefined),
    removesFlagged,
    forgets: [...(forgetsDeletes ? [OP.delete] : []), ...(placeholders ? [OP.inferredMember] : [])],
  };
}

/** The columns' own comparison gives the rows that exist `false`. */
function deletedField({ previous, wanted, rename, contents }: TableEdit): Finding | undefined {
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

function versionField(edit: TableEdit): Finding | undefined {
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

/** With neither a version field nor `missing`, no merge would notice that a placeholder has had its row. */
function strandedPlaceholders({ previous, wanted, contents }: TableEdit): Finding | undefined {
  const isMarked = (table: Table): boolean =>
    isStaged(table) && keepsTombstones({ table, mode: "merge", stagingHasOpColumns: true });
  if (!isMarked(previous) || isMarked(wanted) || !(contents?.hasPlaceholders ?? hasUnknownRow(previous)))
    return undefined;
  return {
    class: "migrate",
    kind: "placeholders",
    summary: "Make the row -1 and the placeholders ordinary rows",
    reason:
      "Only a table with `missing` or a version field tells them apart. A snapshot that lacks them then deletes them.",
  };
}
