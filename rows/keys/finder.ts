/** Finds one column of a table's rows by others, many at a time. */
import type { Value } from "../../model/types.ts";

/** The values of the columns that rows are found by. */
export type Id = readonly Value[];

export const idText = (id: Id): string => (id.length === 1 ? String(id[0]) : JSON.stringify(id));

/** A row that has some id. */
export interface Member {
  readonly value: Value;
  /** False for a row that is deleted, or that only the table's history has. */
  readonly isLive: boolean;
  /** Set for a row of the load itself, which no store has yet. */
  readonly position?: bigint;
}

/** Members by `idText`. */
export type Members = ReadonlyMap<string, readonly Member[]>;

/**
 * Gives at least the members of these ids, which `rowCount` rows have asked for. With `isWhole` it gives all that there
 * are, and is not asked again.
 */
export type FindMembers = (
  ids: ReadonlyMap<string, Id>,
  rowCount: number,
) => Promise<{ readonly members: Members; readonly isWhole?: boolean }>;

/** No more members than this are kept in memory for one look-up. */
export const MOST_REMEMBERED = 200_000;

export function addMember(members: Map<string, Member[]>, text: string, member: Member): void {
  const others = members.get(text);
  if (others) others.push(member);
  else members.set(text, [member]);
}

export class Finder {
  readonly #find: FindMembers;
  readonly #onlyLive: boolean;
  readonly #fetched = new Map<string, readonly Member[]>();
  readonly #added = new Map<string, readonly Value[]>();
  #whole: Members | undefined;

  /** `onlyLive` passes over the rows that are deleted. */
  constructor(find: FindMembers, { onlyLive = false } = {}) {
    this.#find = find;
    this.#onlyLive = onlyLive;
  }

  /** Whether it has every member, so that no id needs a `fetch`. */
  get knowsAll(): boolean {
    return this.#whole !== undefined;
  }

  /** Whether `valuesOf` can answer for this id without a `fetch`. */
  knows(id: Id): boolean {
    if (this.#whole) return true;
    const text = idText(id);
    return this.#fetched.has(text) || this.#added.has(text);
  }

  /** The different values in the rows that have this id. Of the load's own rows, only those `before` a position count. */
  valuesOf(id: Id, before?: bigint): readonly Value[] {
    const text = idText(id);
    const added = this.#added.get(text);
    if (added) return added;
    const members = (this.#whole ?? this.#fetched).get(text) ?? [];
    const first = members[0];
    if (members.length === 1 && first?.isLive && first.position === undefined) return [first.value];
    const own = members.filter(({ position }) => position !== undefined && (before === undefined || position < before));
    const stored = members.filter(({ position }) => position === undefined);
    // An id that was deleted under one key and lives under another means the one that lives.
    const live = stored.filter(({ isLive }) => isLive);
    const meant = own.length > 0 ? own : live.length > 0 || this.#onlyLive ? live : stored;
    return [...new Set(meant.map(({ value }) => value))];
  }

  /** Takes note of a row of the load itself. It hides the stored rows that have its id. */
  add(id: Id, value: Value): void {
    const known = this.#added.get(idText(id)) ?? [];
    if (!known.includes(value)) this.#added.set(idText(id), [...known, value]);
  }

  /** Afterwards, and until the next call, `valuesOf` knows all of these ids. */
  async fetch(ids: readonly Id[]): Promise<void> {
    if (this.#fetched.size > MOST_REMEMBERED) this.#fetched.clear();
    const missing = new Map(ids.filter((id) => !this.knows(id)).map((id) => [idText(id), id]));
    if (missing.size === 0) return;
    const { members, isWhole } = await this.#find(missing, ids.length);
    if (isWhole) this.#whole = members;
    else for (const text of missing.keys()) this.#fetched.set(text, members.get(text) ?? []);
  }
}
