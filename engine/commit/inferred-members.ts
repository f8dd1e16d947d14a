/** Gives dimensions the members that a pipeline's rows refer to. stores/load/inferred-members.ts does so for `load`. */
import type { MemberTarget } from "../../manifest/target.ts";
import { commitPlan } from "../../model/commit-plan.ts";
import { UNKNOWN_KEY } from "../../model/keys.ts";
import { LINE_COLUMN } from "../../model/staging.ts";
import type { Row } from "../../model/types.ts";
import type { InferredMember } from "../../rows/keys/filler.ts";
import { runCommitPlan } from "../../stores/commit.ts";
import { inferredMemberRow, inferredMembersNotice } from "../../stores/load/inferred-members.ts";
import { newLoadId } from "../../stores/load/staging.ts";
import { whenUnlocked } from "../../stores/lock.ts";
import { runMerge } from "../../stores/mysql/merge.ts";
import { Spool } from "../../stores/spool.ts";
import type { Call } from "../protocol.ts";
import type { Engine } from "../run.ts";
import { type LinesOf, linesFor } from "./lines.ts";
import { loadLines } from "./load-jobs.ts";
import { mysqlClientOf, stageInMySql } from "./mysql.ts";
import { runManifestSql } from "./scripts.ts";

/** The JSON texts of some `InferredMember`s. A page is small enough for one INSERT. */
export type MemberPage = readonly string[];

/** The members of a batch run stay in Beam's side input, however many they are. An empty page is the last. */
export const nextMembers = (call: Call): Promise<MemberPage> => call.ask({ next: "inferredMembers" });

export async function* membersFrom(first: MemberPage, call: Call): AsyncGenerator<MemberPage> {
  for (let page = first; page.length > 0; page = await nextMembers(call)) yield page;
}

/** For rows that go elsewhere than to their table, since the keys that they hold must still mean something. */
export async function addMembersOnly(engine: Engine, _args: unknown, call: Call): Promise<void> {
  await addInferredMembers(engine, membersFrom(await nextMembers(call), call), call);
}

/** Commits and merges the members in each store. A repeat is a new load, whose members the merge finds to be there. */
export async function addInferredMembers(
  engine: Engine,
  pages: Iterable<MemberPage> | AsyncIterable<MemberPage>,
  call: Call,
): Promise<void> {
  const targets = Object.entries(engine.pipeline.memberTargets);
  const loads = new Map<string, MemberLoad>();
  try {
    for await (const page of pages) {
      const members = page.map((text) => JSON.parse(text) as InferredMember);
      for (const [table, target] of targets) {
        const rows = members.filter(({ dimension }) => dimension === table).map(({ row }) => row);
        if (rows.length === 0) continue;
        const load = loads.get(table) ?? new MemberLoad(engine, table, target);
        loads.set(table, load);
        await load.add(rows);
      }
    }
    for (const [table, load] of loads) {
      await load.publish();
      if (load.inferred > 0) call.notice(inferredMembersNotice({ table }, load.inferred));
    }
  } finally {
    for (const load of loads.values()) load.close();
  }
}

/** The members of one dimension. What a failed attempt has staged is never committed, and is swept in time. */
class MemberLoad {
  /** How many members there are, besides the row -1. */
  inferred = 0;
  #rows = 0;
  readonly #engine: Engine;
  readonly #table: string;
  readonly #target: MemberTarget;
  readonly #stamp = { load: String(newLoadId()), stagedAt: new Date().toISOString() };
  readonly #parameters = { load: ["INT64", this.#stamp.load], staged_at: ["TIMESTAMP", this.#stamp.stagedAt] } as const;
  readonly #linesOf: LinesOf;
  readonly #bigquery = new Spool();
  readonly #mysql = new Spool();

  constructor(engine: Engine, table: string, target: MemberTarget) {
    this.#engine = engine;
    this.#table = table;
    this.#target = target;
    this.#linesOf = linesFor(target, this.#stamp);
  }

  async add(given: readonly Row[]): Promise<void> {
    const { key, findKeys, insert } = this.#target;
    const inferred = given.filter((row) => row[key] !== UNKNOWN_KEY);
    // A deploy adds the row -1. A table that was made some other way gets it from the first load that needs it.
    const lacksUnknownRow =
      inferred.length < given.length &&
      (await runManifestSql(this.#engine, findKeys, { ids_0: ["INT64", [UNKNOWN_KEY]] })).length === 0;
    const rows = (lacksUnknownRow ? given : inferred).map((row) => inferredMemberRow(this.#target, row));
    if (rows.length === 0) return;
    const positions = rows.map(() => BigInt(++this.#rows));
    this.inferred += inferred.length;
    const [bigquery, mysql] = this.#linesOf(rows, positions);
    this.#mysql.write(mysql);
    if (!insert) return this.#bigquery.write(bigquery);
    const members = rows.map((row, index) => JSON.stringify({ ...row, [LINE_COLUMN]: String(positions[index]) }));
    await runManifestSql(this.#engine, insert, { ...this.#parameters, members: ["STRING", members] });
  }

  async publish(): Promise<void> {
    if (this.#rows === 0) return;
    const engine = this.#engine;
    const target = this.#target;
    this.#bigquery.end();
    this.#mysql.end();
    const subject = `the placeholders for ${target.staging.table}`;
    if (!target.insert) await loadLines(engine.bigquery, target.staging, () => this.#bigquery.lend(), subject);
    await runCommitPlan(commitPlan({ ending: "merge", needsCopy: target.inMySql }), {
      hasRows: true,
      copyToMySql: () => stageInMySql(engine, target, this.#stamp, () => this.#mysql.lend()),
      commit: () =>
        runManifestSql(engine, target.commit, {
          ...this.#parameters,
          source: ["STRING", "placeholders"],
          rows: ["INT64", String(this.#rows)],
        }),
      merge: () => this.#merge(),
    });
  }

  close(): void {
    this.#bigquery.discard();
    this.#mysql.discard();
  }

  async #merge(): Promise<void> {
    for (const step of this.#target.merges) {
      const [result] = await runManifestSql(this.#engine, step.kind === "bigquery" ? step.sql : step.loadsQuery);
      if (step.kind === "bigquery") continue;
      const client = await mysqlClientOf(this.#engine);
      await whenUnlocked(() => runMerge(client, this.#table, step, String(result?.loads)), {});
    }
  }
}
