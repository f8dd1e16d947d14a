import type { EntryTables } from "./layout.ts";

/** What the stores say of a deployed entry's rows. Without it, a plan goes by what the deployed schema makes likely. */
export interface Contents {
  /** Its tables, staging and ledgers show no row but the -1 that a deploy adds. */
  readonly neverHeldRows: boolean;
  /** Whether a load is committed, and some store has not merged it. */
  readonly hasWaitingLoads: boolean;
  /** Whether staging has a delete: as a mark, as a version, or waiting. */
  readonly hasDeletes: boolean;
  readonly hasPlaceholders: boolean;
  /** Whether a row has `true` in its `deleted_field`. */
  readonly hasFlaggedRows: boolean;
  /** Absent: Datastore was not asked. */
  readonly hasEntities?: boolean;
}

/** A deployed entry whose contents could change the plan. */
export interface Question {
  readonly deployed: EntryTables;
  readonly aboutEntities: boolean;
}
