/**
 * The rows that dimensions lack for a load. They are a load of each dimension, because BigQuery would let two plain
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

interface Wanted {
  readonly staged: StagedBatch;
  readonly id: string;
  /** Keys that were added lately. One that comes again later costs a row in staging, and no more. */
  readonly recent: Set<string>;
  rows: number;
  needsUnknownRow: boolean;
}

const MOST_REMEMBERED = 100_000;

export class InferredMembers {
  readonly #stores: SqlStores;
  readonly #wanted = new Map<StagedTable, Wanted>();

  constructor(stores: SqlStores) {
    this.#stores = stores;
  }

  get isEmpty(): boolean {
    return this.#wanted.size === 0;
  }

  add({ dimension, row }: MemberToAdd): void {
    const wanted = this.#wanted.get(dimension) ?? this.#open(dimension);
    const key = String(row[dimension.uniqueKey[0] ?? ""]);
    if (key === UNKNOWN_KEY) wanted.needsUnknownRow = true;
    if (key === UNKNOWN_KEY || wanted.recent.has(key)) return;
    if (wanted.recent.size >= MOST_REMEMBERED) wanted.recent.clear();
    wanted.recent.add(key);
    wanted.staged.add([inferredMemberRow(dimension, row)], wanted.id, ++wanted.rows);
  }

  /** Commits and merges them all. */
  async publish(options: MergeOptions): Promise<void> {
    for (const [dimension, wanted] of this.#wanted) {
      const { staged, id, rows: inferred } = wanted;
      if (wanted.needsUnknownRow && (await lacksUnknownRow(this.#stores, dimension))) {
        staged.add([inferredMemberRow(dimension, { [dimension.uniqueKey[0] ?? ""]: UNKNOWN_KEY })], id, ++wanted.rows);
      }
      if (wanted.rows === 0) continue;
      const loads = [{ id, rows: wanted.rows }];
      await staged.begin(options);
      await staged.finish(loads, loads);
      await staged.publish(loads, { waitSeconds: options.waitSeconds, onNotice: options.onNotice });
      if (inferred > 0) options.onNotice?.(inferredMembersNotice(dimension, inferred));
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.#wanted.values()].map(({ staged }) => staged.close()));
  }

  #open(table: StagedTable): Wanted {
    const staged = new StagedBatch(this.#stores, { table, stagedAt: new Date().toISOString(), usesOpColumns: true });
    const wanted = { staged, id: String(newLoadId()), recent: new Set<string>(), rows: 0, needsUnknownRow: false };
    this.#wanted.set(table, wanted);
    return wanted;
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
