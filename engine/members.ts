/** Where a pipeline's look-ups find the members of dimensions. */
import type { LookupQueries } from "../manifest/intake.ts";
import type { LookupRule } from "../model/row-rules.ts";
import type { Field, Value } from "../model/types.ts";
import {
  addMember,
  type FindMembers,
  idText,
  type Member,
  type Members,
  MOST_REMEMBERED,
} from "../rows/keys/finder.ts";
import { fieldConverter, Refusal } from "../rows/values/index.ts";
import { lookupParameters } from "../stores/bigquery/parameters.ts";
import type { Call } from "./protocol.ts";
import { fromPython } from "./python-values.ts";
import type { Run } from "./run.ts";

/** A member as Beam keeps it: its `idText`, then what a `Member` has. */
export type MemberEntry = readonly [id: string, member: readonly [value: Value, isLive: boolean, position?: string]];

/** A stream asks again for a member that it found this long ago. */
const FRESH_MS = 10 * 60_000;

/** What Beam must read before a batch run's records can be checked. */
export function listLookups({ pipeline }: Run): { table: string; query: string; findsOwnRows: boolean }[] {
  const { rules, lookupQueries } = pipeline;
  const own = rules.keys.flatMap((key) =>
    key.kind === "identity" || (key.kind === "member" && key.isSelf) ? [key.lookup] : [],
  );
  return rules.lookups.map(({ table }, index) => ({
    table,
    query: (lookupQueries[index] as LookupQueries).all,
    findsOwnRows: own.includes(index),
  }));
}

/** The blob has a line for each row of the look-up's query, as Beam has read it. */
export function indexMembers({ pipeline }: Run, { lookup }: { readonly lookup: number }, call: Call): MemberEntry[] {
  const entryOf = entryReader(pipeline.rules.lookups[lookup] as LookupRule);
  return String(call.blobs[0])
    .split("\n")
    .map((line) => entryOf(fromPython(line) as Record<string, unknown>));
}

function entryReader({ table, found, by }: LookupRule): (row: Readonly<Record<string, unknown>>) => MemberEntry {
  const reader = (field: Field, alias: string): ((row: Readonly<Record<string, unknown>>) => Value) => {
    const convert = fieldConverter({ ...field, mode: "NULLABLE" }, {});
    return (row) => {
      const value = convert(row[alias]);
      if (value instanceof Refusal) throw new Error(`A row of ${table} has a bad ${field.name}: ${value.reason}.`);
      return value;
    };
  };
  const valueOf = reader(found, "found");
  const ids = by.map((field, index) => reader(field, `id_${index}`));
  return (row) => [idText(ids.map((read) => read(row))), [valueOf(row), Number(row.live) === 1]];
}

function membersOf(entries: Iterable<MemberEntry>): Members {
  const members = new Map<string, Member[]>();
  for (const [id, [value, isLive, position]] of entries)
    addMember(members, id, { value, isLive, position: position === undefined ? undefined : BigInt(position) });
  return members;
}

/** Remembers the members of a bounded number of ids. */
class RecentMembers {
  readonly #known = new Map<string, { readonly members: readonly Member[]; readonly until: number }>();

  /** `find` is asked for the ids that are not remembered. `keptFor` says how long its answer for one id holds. */
  async get(
    ids: Iterable<string>,
    find: (ids: string[]) => Promise<Members>,
    keptFor: (members: readonly Member[]) => number,
  ): Promise<Members> {
    const now = performance.now();
    const [result, lacking] = [new Map<string, readonly Member[]>(), [] as string[]];
    for (const id of ids) {
      const known = this.#known.get(id);
      if (known && now < known.until) result.set(id, known.members);
      else lacking.push(id);
    }
    if (lacking.length === 0) return result;
    const found = await find(lacking);
    if (this.#known.size + lacking.length > MOST_REMEMBERED) this.#known.clear();
    for (const id of lacking) {
      const members = found.get(id) ?? [];
      result.set(id, members);
      this.#known.set(id, { members, until: now + keptFor(members) });
    }
    return result;
  }
}

/**
 * A batch run reads each dimension once, into a side input of Beam's, so that the bill does not grow with the number of
 * workers. `step` tells apart the side inputs of a pipeline that has several writers.
 */
export function membersInSideInput(run: Run, step: string, lookup: number, call: Call): FindMembers {
  const kept = run.shared(`members ${step} ${lookup}`, () => ({
    /** Null for a dimension that is too large. */
    whole: undefined as Members | null | undefined,
    recent: new RecentMembers(),
  }));
  return async (ids) => {
    if (kept.whole === undefined) {
      const all = await call.ask<MemberEntry[] | null>({ lookup, most: MOST_REMEMBERED });
      kept.whole ??= all && membersOf(all);
    }
    if (kept.whole) return { members: kept.whole, isWhole: true };
    const ask = async (some: string[]): Promise<Members> => membersOf(await call.ask({ lookup, ids: some }));
    return { members: await kept.recent.get(ids.keys(), ask, () => Infinity) };
  };
}

/** A stream asks BigQuery, since its dimensions change while it runs. */
export function membersInBigQuery(run: Run, lookup: number): FindMembers {
  const rule = run.pipeline.rules.lookups[lookup] as LookupRule;
  const { filtered } = run.pipeline.lookupQueries[lookup] as LookupQueries;
  const recent = run.shared(`members ${lookup}`, () => new RecentMembers());
  const entryOf = entryReader(rule);
  return async (ids) => {
    const query = async (some: string[]): Promise<Members> => {
      const parameters = lookupParameters(
        rule.by,
        some.map((text) => ids.get(text) ?? []),
      );
      return membersOf((await run.bigquery.query(filtered, parameters)).map(entryOf));
    };
    // The row of an absent id may come at any moment, and the id of a deleted member may soon live under another key.
    const keptFor = (members: readonly Member[]): number => (members.some(({ isLive }) => isLive) ? FRESH_MS : 0);
    return { members: await recent.get(ids.keys(), query, keptFor) };
  };
}
