/**
 * The members that a load's rows refer to and their dimensions lack. They are merged as a load of each dimension, because BigQuery would let two plain
 * inserts of one id both commit.
 */
import { bareRow } from "../../model/generate/unknown-row.ts";
import { UNKNOWN_KEY } from "../../model/keys.ts";
import type { Row, StagedTable } from "../../model/types.ts";
import { counted } from "../../model/counts.ts";
import { OP, OP_COLUMN } from "../../model/staging.ts";
import type { MergeOptions } from "../merge.ts";
import type { SqlStores } from "../sql-stores.ts";
import { lacksUnknownRow } from "../unknown-row.ts";
import { StagedBatch } from "./publish.ts";
import type { MemberToAdd } from "./checker.ts";
import { newLoadId } from "./staging.ts";

interface MemberLoad {
  readonly staged: StagedBatch;
  readonly id: string;
  /** The keys that were added lately. A key that has been forgotten is staged again, and the merge keeps one row of it. */
  readonly recent: Set<string>;
  rows: number;
  needsUnknownRow: boolean;
}

const MOST_REMEMBERED = 100_000;

export class InferredMembers {
  readonly #stores: SqlStores;
  readonly #loads = new Map<StagedTable, MemberLoad>();

  constructor(stores: SqlStores) {
    this.#stores = stores;
  }

  get isEmpty(): boolean {
    return this.#loads.size === 0;
  }

  add({ dimension, row }: MemberToAdd): void {
    const load = this.#loads.get(dimension) ?? this.#open(dimension);
    const key = String(row[dimension.uniqueKey[0] ?? ""]);
    if (key === UNKNOWN_KEY) load.needsUnknownRow = true;
    if (key === UNKNOWN_KEY || load.recent.has(key)) return;
    if (load.recent.size >= MOST_REMEMBERED) load.recent.clear();
    load.recent.add(key);
    load.staged.add([inferredMemberRow(dimension, row)], load.id, ++load.rows);
  }

  /** Commits and merges each dimension's members. */
  async publish(options: MergeOptions): Promise<void> {
    for (const [dimension, load] of this.#loads) {
      const { staged, id, rows: inferred } = load;
      if (load.needsUnknownRow && (await lacksUnknownRow(this.#stores, dimension))) {
        staged.add([inferredMemberRow(dimension, { [dimension.uniqueKey[0] ?? ""]: UNKNOWN_KEY })], id, ++load.rows);
      }
      if (load.rows === 0) continue;
      const loads = [{ id, rows: load.rows }];
      await staged.begin(options);
      await staged.finish(loads, loads);
      await staged.publish(loads, { waitSeconds: options.waitSeconds, onNotice: options.onNotice });
      if (inferred > 0) options.onNotice?.(inferredMembersNotice(dimension, inferred));
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.#loads.values()].map(({ staged }) => staged.close()));
  }

  #open(table: StagedTable): MemberLoad {
    const staged = new StagedBatch(this.#stores, { table, stagedAt: new Date().toISOString(), usesOpColumns: true });
    const load = { staged, id: String(newLoadId()), recent: new Set<string>(), rows: 0, needsUnknownRow: false };
    this.#loads.set(table, load);
    return load;
  }
}

export function inferredMembersNotice({ table }: Pick<StagedTable, "table">, count: number): string {
  const what = count === 1 ? "a placeholder until its row comes" : "placeholders until their rows come";
  return `${table} lacks ${counted(count, "id")}, and has ${what}.`;
}

/** The row that is staged for a member of which only `row` is known. */
export const inferredMemberRow = (dimension: Pick<StagedTable, "fields" | "deletedField">, row: Row): Row => ({
  ...bareRow(dimension, row),
  [OP_COLUMN]: OP.inferredMember,
});
