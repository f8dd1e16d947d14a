import type { EntryTables } from "./layout.ts";

/**
 * What the stores say about a deployed entry's rows. Without it, a plan assumes what the deployed schema makes likely.
 */
export interface TableContents {
  /** Whether its tables, staging and ledgers show no sign of any row, apart from the row -1 that a deploy adds. */
  readonly neverHeldRows: boolean;
  /** Whether a load is committed, and some store has not merged it. */
  readonly hasWaitingLoads: boolean;
  /**
   * Whether staging holds a delete: as a tombstone, as a version in the history, or in a load that waits to be merged.
   */
  readonly hasDeletes: boolean;
  readonly hasInferredMembers: boolean;
  /** Whether a row has `true` in its `deleted_field`. */
  readonly hasFlaggedRows: boolean;
  /** Whether Datastore has an entity of its kind. This is absent if Datastore was not asked. */
  readonly hasEntities?: boolean;
}

/** A deployed entry whose contents could change the plan. */
export interface ContentsQuestion {
  readonly deployed: EntryTables;
  readonly aboutEntities: boolean;
}
