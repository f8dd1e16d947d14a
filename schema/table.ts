/** The keys that the entries of every list share. */
import { isDimension } from "../model/traits.ts";
import type { Entry, Fact, InputTable } from "../model/types.ts";
import { type Columns, namesIn } from "./columns.ts";
import type { SchemaContext } from "./context.ts";
import { type DraftOf, type Name, namesOf } from "./draft.ts";
import { readRead } from "./read.ts";
import type { Place } from "./report.ts";
import { readBackfills } from "./rules/backfill.ts";
import { checkColumnCount, checkDescription, readLabels } from "./rules/bigquery.ts";
import { readChanges } from "./rules/changes.ts";
import { checkHistory, checkKey, readVersionField } from "./rules/keys.ts";
import { checkDropped } from "./rules/renames.ts";
import { readSource } from "./source.ts";

/** An entry with the places that rules about the whole file point to. */
export interface DeclaredEntry<Kind extends Entry> {
  readonly entry: Kind;
  readonly columns: Columns;
  readonly place: Place;
  /** Of `key` in a dimension, and of `name` in any other. */
  readonly tablePlace: Place;
  readonly earlierNames: readonly Name[];
}

export type TableDraft = DraftOf<"dimension"> | DraftOf<"fact"> | DraftOf<"input">;

export function declare<Kind extends Entry>(entry: Kind, draft: TableDraft, columns: Columns): DeclaredEntry<Kind> {
  const { place } = draft;
  const tablePlace = place.at(isDimension(entry) ? "key" : "name");
  return { entry, columns, place, tablePlace, earlierNames: namesOf(draft.renamed_from, place.at("renamed_from")) };
}

export function readTableKeys(
  draft: TableDraft,
  columns: Columns,
): Pick<Fact, "name" | "description" | "labels" | "fields" | "renamedFrom" | "dropped"> {
  const { place } = draft;
  const { fields } = columns;
  checkColumnCount(fields, place.at("schema"));
  readBackfills(columns, { mysql: "key" in draft });
  return {
    name: draft.name ?? "",
    description: draft.description ? checkDescription(draft.description, "table", place) : undefined,
    labels: readLabels(draft.labels, place.at("labels")),
    fields,
    renamedFrom: namesOf(draft.renamed_from, place).map(({ name }) => name),
    dropped: checkDropped(namesOf(draft.dropped, place.at("dropped")), fields),
  };
}

/** The keys of a table that rows are loaded into. */
export function readLoadingKeys(
  draft: TableDraft,
  columns: Columns,
  { hasKey, identity }: { hasKey: boolean; identity: readonly string[] },
  context: SchemaContext,
): Pick<Fact, "versionField" | "history" | "source" | "read"> & ReturnType<typeof readChanges> {
  const { history, source } = draft;
  const versionField = readVersionField(draft, columns);
  const version = versionField === undefined ? undefined : columns.get(versionField)?.field.type;
  if (history) checkHistory(draft, columns, hasKey, versionField);
  return {
    versionField,
    history: history ?? false,
    ...readChanges(draft, columns, { hasKey, identity, versionField }),
    read: draft.read ? readRead(draft.read) : undefined,
    source: source ? readSource(source, { hasEntities: "key" in draft, history, version }, context) : undefined,
  };
}

/** What facts and inputs share: a table that goes by its `name`, and whose rows `unique_key` identifies. */
export function readNamedTable(
  draft: DraftOf<"fact"> | DraftOf<"input">,
  columns: Columns,
  context: SchemaContext,
): Omit<InputTable, "kind" | "partition" | "cluster"> {
  const keyNames = namesOf(draft.unique_key, draft.place.at("unique_key"));
  const hasKey = keyNames.length > 0 || draft.unique_key === null;
  const uniqueKey = namesIn(checkKey(columns.use(keyNames, "unique_key")));
  return {
    table: draft.name ?? "",
    ...readTableKeys(draft, columns),
    uniqueKey,
    ...readLoadingKeys(draft, columns, { hasKey, identity: uniqueKey }, context),
  };
}
