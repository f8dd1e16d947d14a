import type { StoreName } from "../model/types.ts";

/**
 * The classes are listed from the mildest to the gravest. `drift` is a change by hand, which is reported and left
 * alone.
 */
export const CHANGE_CLASSES = ["drift", "safe", "migrate", "destructive", "refused"] as const;

export type ChangeClass = (typeof CHANGE_CLASSES)[number];

export type ChangeKind =
  | "add-table"
  | "rename-table"
  | "move-table"
  | "drop-table"
  | "unmanaged-table"
  | "table-kind"
  | "table-options"
  | "add-column"
  | "rename-column"
  | "drop-column"
  | "declare-column"
  | "unmanaged-column"
  | "column-type"
  | "column-length"
  | "column-mode"
  | "column-options"
  | "column-values"
  | "key"
  | "keys"
  | "missing"
  | "placeholders"
  | "reference"
  | "time-zone"
  | "constraints"
  | "partitioning"
  | "expiry"
  | "clustering"
  | "history"
  | "version-field"
  | "snapshot"
  | "track"
  | "as-of"
  | "delete-when"
  | "deleted-field"
  | "reading"
  | "moves-within"
  | "since"
  | "writing"
  | "indexes"
  | "entities"
  | "seed"
  | "remove-rows"
  | "stale-state"
  | "unfinished";

export interface Statement {
  readonly store: StoreName;
  readonly sql: string;
}

/** One edit, however many stores and staging tables it reaches. */
export interface Change {
  readonly class: ChangeClass;
  readonly kind: ChangeKind;
  readonly table: string;
  /** A nested field is a dotted path. */
  readonly column?: string;
  readonly stores: readonly StoreName[];
  readonly summary: string;
  /** Why it has this class. */
  readonly reason: string;
  readonly remedy?: string;
  /**
   * For a change to a column, these are the tables whose SQL reads its table, directly or not. It is absent if there
   * are none.
   */
  readonly downstream?: readonly string[];
  /** If one rebuild or ALTER makes several changes, each of them lists the same statements. */
  readonly statements: readonly Statement[];
}

export const isRefused = (change: Pick<Change, "class">): boolean => change.class === "refused";

export const needsMigrate = (change: Pick<Change, "class">): boolean =>
  change.class === "migrate" || change.class === "destructive";

/**
 * Whether the change decides which rows later runs keep. Although it is safe for the rows that exist, `pulumi up` shows
 * it too.
 */
export const changesWriting = ({ kind }: Pick<Change, "kind">): boolean => kind === "writing" || kind === "snapshot";

/** A change as the comparison of one table in one store finds it, before the table and the stores are filled in. */
export interface ChangeFinding extends Omit<Change, "table" | "stores" | "statements"> {
  readonly sql?: readonly string[];
}

/**
 * Reclassifies a change as `migrate`, for a table that has never held a row. The remedy warns that the same edit is
 * refused on a stack where the table has rows.
 */
export const whileUnused = (
  change: ChangeFinding,
  reason: string,
): Pick<ChangeFinding, "class" | "reason" | "remedy"> => ({
  class: "migrate",
  reason,
  remedy: isRefused(change) ? `On a stack where it has, this is refused. ${change.remedy ?? ""}`.trim() : undefined,
});

export type ReportFinding = (finding: ChangeFinding) => void;

/**
 * Joins the changes that are one edit, seen in several stores or in staging. The gravest of them supplies the wording.
 */
export function mergeChanges(changes: readonly Change[]): Change[] {
  const key = ({ table, column = "", kind, class: level }: Change): string =>
    [table, column, kind, level === "drift"].join("/");
  const gravity = (change: Change): number => CHANGE_CLASSES.indexOf(change.class);
  return [...Map.groupBy(changes, key).values()].map((group) => {
    const gravest = group.reduce((a, b) => (gravity(b) > gravity(a) ? b : a));
    const statements = group.filter((change) => change.class === gravest.class).flatMap((change) => change.statements);
    return { ...gravest, stores: [...new Set(group.flatMap((change) => change.stores))], statements };
  });
}
