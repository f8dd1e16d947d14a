import type { Table } from "../model/types.ts";
import type { ReportFinding } from "./change.ts";

/** One table in one store: as it is, as it should be, and as it was last deployed. */
export interface ComparedTable<T> {
  readonly live: T;
  readonly wanted: T;
  readonly previous: T | undefined;
  /** The entry of schema.yaml that the table belongs to. `previousModel` is that entry as it was last deployed. */
  readonly model: Table;
  readonly previousModel: Table | undefined;
  readonly report: ReportFinding;
}
