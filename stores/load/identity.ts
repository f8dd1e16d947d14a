/** Gives a dimension's own row its key. */
import type { Intake } from "../../model/intake.ts";
import { hashKey } from "../../model/keys.ts";
import { MISSING, Refusal } from "../../rows/values/index.ts";
import type { Row } from "../../model/types.ts";
import { Finder, type Id } from "./lookup.ts";
import type { KeyFiller, FillerContext } from "./references.ts";

type Identity = NonNullable<Intake["identity"]>;

export function identityStep(identity: Identity, context: FillerContext, isDelete: (row: Row) => boolean): KeyFiller {
  const { key, ids, isHashed } = identity;
  const names = ids.map(({ name }) => name).join(" and ");
  const needed = new Refusal(`${MISSING.reason}. Give it, or ${names}`);
  function idIn(row: Row): Id | undefined {
    const id = ids.map(({ name }) => row[name] ?? null);
    return id.includes(null) ? undefined : id;
  }

  if (isHashed) {
    return {
      field: key,
      key(row) {
        const [id, given] = [idIn(row), row[key.name] ?? null];
        if (!id) return given ?? needed;
        const made = hashKey(id as string[]);
        if (given === null || given === made) return made;
        return new Refusal(`Starform makes the key from ${names}, and that gives ${made}, not ${given}. Leave it out`);
      },
    };
  }

  // Only a delete may leave the key out. It can name a row that came earlier in the same load.
  const finder = new Finder(context.stores, { table: context.table, found: key, by: ids });
  return {
    field: key,
    finder,
    idOf: (row) => (row[key.name] === null && isDelete(row) ? idIn(row) : undefined),
    key(row, deletes) {
      const [id, given] = [idIn(row), row[key.name] ?? null];
      if (given !== null && id && !deletes) finder.add(id, given);
      if (given !== null || !id) return given ?? needed;
      const [found, ...others] = finder.valuesOf(id) ?? [];
      return others.length === 0
        ? found
        : new Refusal(`${others.length + 1} rows have this ${names}. Give the key itself`);
    },
  };
}
