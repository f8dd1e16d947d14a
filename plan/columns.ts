/** Matches a table's live columns with the wanted ones, in either store, and judges those that are left over. */
import { closest } from "../model/suggest.ts";
import { isSeeded } from "../model/traits.ts";
import type { Field, Table } from "../model/types.ts";
import type { ChangeFinding } from "./change.ts";
import { byName, type Lineage, matchNames } from "./match.ts";

interface Column {
  readonly name: string;
  readonly type: string;
  readonly mode?: string;
}

/** A table's columns, or the members of one RECORD. */
export interface SiblingColumns<C extends Column> {
  readonly model: Table;
  readonly live: readonly C[];
  readonly wanted: readonly C[];
  readonly previous: readonly C[] | undefined;
  /** The fields of schema.yaml behind `wanted`, which have `renamed_from` and `backfill`. */
  readonly intents: readonly Field[] | undefined;
  readonly previousIntents: readonly Field[] | undefined;
  /** The RECORD's path after the migration, ending in a dot, or "" at the top level. `livePath` is its path now. */
  readonly path: string;
  readonly livePath: string;
}

export interface MatchedColumns<C> {
  /** By the name of each wanted column, the live column that holds its values. A new column is not listed. */
  readonly sources: ReadonlyMap<string, C>;
  readonly dropped: readonly C[];
  /** The columns that were added by hand, which are kept. */
  readonly unmanaged: readonly C[];
  readonly findings: readonly ChangeFinding[];
}

export function matchColumns<C extends Column>(siblings: SiblingColumns<C>): MatchedColumns<C> {
  const { path, wanted } = siblings;
  const live = byName(siblings.live);
  const lineages = lineagesOf(wanted, siblings.intents);
  const names = matchNames(live.keys(), lineages, lineagesOf(siblings.previous ?? [], siblings.previousIntents));
  const sources = new Map([...names].map(([name, source]) => [name, live.get(source) as C]));
  const findings = [...names]
    .filter(([name, source]) => name !== source)
    .map(([name, source]): ChangeFinding => ({
      class: "migrate",
      kind: "rename-column",
      column: path + name,
      summary: `Rename ${path}${source} to ${name}`,
      reason: "Google's provider renames a column by deleting its table.",
    }));

  const claimed = new Set(names.values());
  const added = lineages.filter(({ name }) => !sources.has(name));
  const [dropped, unmanaged]: [C[], C[]] = [[], []];
  for (const column of siblings.live.filter(({ name }) => !claimed.has(name))) {
    const finding = judgeLeftover(column, siblings, lineages, added);
    findings.push(finding);
    (finding.class === "drift" ? unmanaged : dropped).push(column);
  }
  return { sources, dropped, unmanaged, findings };
}

function lineagesOf(columns: readonly Column[], intents: readonly Field[] | undefined): Lineage[] {
  const renamed = byName(intents?.filter((field) => field.renamedFrom));
  return columns.map((column) => renamed.get(column.name) ?? column);
}

function judgeLeftover<C extends Column>(
  { name, type, mode }: C,
  { model, wanted, previous, path, livePath }: SiblingColumns<C>,
  lineages: readonly Lineage[],
  added: readonly Lineage[],
): ChangeFinding {
  const column = path + name;
  const drop = { kind: "drop-column", column, summary: `Drop ${column}` } as const;
  const refuse = (reason: string, remedy: string): ChangeFinding => ({ ...drop, class: "refused", reason, remedy });
  const isOurs = previous?.some((old) => old.name === name) ?? true;

  const namesake = lineages.find((other) => other.name.toLowerCase() === name.toLowerCase());
  if (namesake?.name === name) {
    return refuse(
      `${column} exists already, and the rename from ${namesake.renamedFrom?.join(" or ")} would overwrite its values.`,
      `If ${column} holds the right values, remove its \`renamed_from\`. If not, drop or rename it in a release of its own first.`,
    );
  }
  if (namesake) {
    return refuse(`The file spells it ${namesake.name}.`, `Add \`renamed_from: ${name}\` to ${namesake.name}.`);
  }

  const consents = model.dropped.some((entry) => [column, livePath + name].some((one) => sameName(entry, one)));
  if (!consents && !isOurs) {
    const byHand = { kind: "unmanaged-column", column, summary: `${column} is not in the file` } as const;
    const remedy = `Declare it, or add \`dropped: [${column}]\` to ${model.table}.`;
    return path === "" || mode !== "REQUIRED"
      ? { ...byHand, class: "drift", reason: "It was added by hand, and is kept.", remedy }
      : {
          ...byHand,
          class: "refused",
          reason: "Google's provider would replace the table to be rid of a REQUIRED nested field.",
          remedy,
        };
  }

  // A generated dimension's values can be generated again, so dropping one of its columns needs no entry in `dropped`.
  const isAllowed = consents || isSeeded(model);
  const misspelt = added.find(({ renamedFrom = [] }) => renamedFrom.some((old) => closest(old, [name])));
  if (misspelt) {
    return refuse(
      `${misspelt.name} is renamed from ${misspelt.renamedFrom?.join(" or ")}, which does not exist, and ${column} would be lost.`,
      `Did you mean \`renamed_from: ${name}\`? If ${misspelt.name} is a new column, remove its \`renamed_from\`.`,
    );
  }

  const alike = added
    .map((one) => one.name)
    .filter((one) => wanted.some((field) => field.name === one && field.type === type));
  const heir = closest(name, alike, name.length) ?? alike[0];
  const hint = heir && `If ${heir} is its new name, add \`renamed_from: ${name}\` to ${heir}`;
  if (!isAllowed) {
    const consent = `To lose them, add \`dropped: [${column}]\` to ${model.table}.`;
    return refuse("It is no longer in the file, and its values would be lost.", hint ? `${hint}. ${consent}` : consent);
  }
  return {
    ...drop,
    class: "destructive",
    reason: `${consents ? "It is in `dropped`" : "It is no longer generated"}, so its values go.`,
    ...(hint && consents && { remedy: `${hint} instead.` }),
  };
}

export const sameName = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();

export const BACKFILL_REMEDY = "Add `backfill: <value>` for the rows that exist, or make it NULLABLE.";

export const NEW_COLUMN_REMEDY = "Keep it as it is. Or add a column under a new name, and list this one in `dropped`.";

export const NEW_TABLE_REMEDY =
  "Keep it as it is. Or declare a table under a new name, load it, and list this one in `dropped`.";

export const REFRESH_REMEDY = "It is missing from the store. If `pulumi up` sees nothing to do, add `--refresh`.";

const STOPGAPS: Readonly<Record<string, string>> = {
  STRING: "",
  BYTES: "",
  BOOLEAN: "false",
  DATE: "1970-01-01",
  TIME: "00:00:00",
  DATETIME: "1970-01-01T00:00:00",
  TIMESTAMP: "1970-01-01T00:00:00Z",
  INTEGER: "0",
  FLOAT: "0",
  NUMERIC: "0",
  BIGNUMERIC: "0",
};

/**
 * Gives the value that existing rows get in a new or newly REQUIRED column. A generated dimension needs no `backfill`:
 * a stopgap value serves until it is seeded again.
 */
export function fillOf(model: Table, intent: Field | undefined): string | undefined {
  const needsStopgap = isSeeded(model) && intent?.mode === "REQUIRED";
  return intent?.backfill ?? (needsStopgap ? STOPGAPS[intent.type] : undefined);
}
