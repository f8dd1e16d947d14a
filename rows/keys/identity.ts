/** Gives a dimension's own row its key. */
import { hashKey } from "../../model/keys.ts";
import type { IdentityRule } from "../../model/row-rules.ts";
import type { Row, Value } from "../../model/types.ts";
import { MISSING, Refusal } from "../values/index.ts";
import type { FillerContext, KeyFiller } from "./filler.ts";
import type { Id } from "./finder.ts";

export function identityFiller(rule: IdentityRule, { finderOf }: FillerContext): KeyFiller {
  const { column, ids, lookup } = rule;
  if (lookup === undefined) return { column, key: (row) => hashedIdentity(rule, row) };

  // Only a delete may leave the key out. It can name a row that came earlier in the same load.
  const finder = finderOf(lookup);
  return {
    column,
    key(row, _isDelete, _notes, position) {
      const [id, given] = [idIn(rule, row), row[column] ?? null];
      if (given !== null || !id) return given ?? lacksBoth(rule);
      const found = finder.valuesOf(id, position);
      if (found.length <= 1) return found[0];
      return new Refusal(`${found.length} rows have this ${ids.join(" and ")}. Give the key itself`);
    },
    lookup: {
      index: lookup,
      finder,
      idOf: (row, isDelete) => (isDelete && row[column] === null ? idIn(rule, row) : undefined),
      memberOf(row) {
        const [id, given] = [idIn(rule, row), row[column] ?? null];
        return id && given !== null ? [id, given] : undefined;
      },
    },
  };
}

/** The key of a dimension that has `keys: hash`. */
export function hashedIdentity(rule: IdentityRule, row: Row): Value | Refusal {
  const [id, given] = [idIn(rule, row), row[rule.column] ?? null];
  if (!id) return given ?? lacksBoth(rule);
  const made = hashKey(id as string[]);
  if (given === null || given === made) return made;
  const names = rule.ids.join(" and ");
  return new Refusal(`Starform makes the key from ${names}, and that gives ${made}, not ${given}. Leave it out`);
}

function idIn({ ids }: IdentityRule, row: Row): Id | undefined {
  const id = ids.map((name) => row[name] ?? null);
  return id.includes(null) ? undefined : id;
}

const lacksBoth = ({ ids }: IdentityRule): Refusal =>
  new Refusal(`${MISSING.reason}. Give it, or ${ids.join(" and ")}`);
