/** The three kinds of dimension. */
import { quote } from "../model/suggest.ts";
import type { DegenerateDimension, Dimension, GeneratedDimension, ModelDimension, Relation } from "../model/types.ts";
import { calendarTypeOf, readCalendar } from "./calendar-dimension.ts";
import { Columns, namesIn } from "./columns.ts";
import { compact, type SchemaContext, refuseKeys } from "./context.ts";
import { type DraftOf, entriesOf, namesOf } from "./draft.ts";
import { readColumns } from "./fields.ts";
import { readRead } from "./read.ts";
import type { Place } from "./report.ts";
import { readRowsDimension } from "./rows-dimension.ts";
import { checkKey } from "./rules/keys.ts";
import { readCluster, readPartition } from "./rules/layout.ts";
import { readMembers, relaxForUnknownRow } from "./rules/members.ts";
import { checkMysql, type IndexedColumns } from "./rules/mysql.ts";
import { declare, type DeclaredEntry, readLoadingKeys, readTableKeys } from "./table.ts";

export interface DeclaredDimension extends DeclaredEntry<Dimension> {
  readonly relations: readonly (readonly [Relation, Place])[];
}

type DimensionDraft = DraftOf<"dimension">;
type Relations = Pick<Dimension, "ancestor" | "relatives">;

// prettier-ignore
const LOADING_KEYS = [
  "history", "version_field", "track", "snapshot", "delete_when", "deleted_field", "keys", "source", "partition",
] as const;

export function readDimension(draft: DimensionDraft, context: SchemaContext): DeclaredDimension {
  const ancestor = draft.ancestor && readRelation(draft.ancestor);
  const relatives = entriesOf(draft.relatives).flatMap(readRelation);
  const relations = { ancestor: ancestor?.[0]?.[0], relatives: relatives.map(([relation]) => relation) };

  const hasRows = draft.generator !== undefined || draft.rows !== undefined;
  if (draft.model_based) {
    refuseKeys(draft, ["generator", "rows"], "a model-based dimension", 'Write "model_based: false".');
  }
  const generated = hasRows || draft.model_based === false;
  const read =
    draft.schema === undefined && !hasRows && !(generated && calendarTypeOf(draft))
      ? readDegenerate
      : generated
        ? readGenerated
        : readModelBased;
  const [dimension, columns] = read(draft, relations, context);
  return { ...declare(dimension, draft, columns), relations: [...(ancestor ?? []), ...relatives] };
}

function readRelation({ kind, lookup, place }: DraftOf<"relation">): [Relation, Place][] {
  return kind && lookup ? [[{ kind, lookup }, place]] : [];
}

function readModelBased(
  draft: DimensionDraft,
  relations: Relations,
  context: SchemaContext,
): [ModelDimension, Columns] {
  const { place } = draft;
  const columns = readColumns(draft.schema, place.at("schema"), context);
  const byIds = draft.key_field === undefined && draft.id_fields !== undefined && draft.id_fields?.length !== 0;
  const uses = readIndexedColumns(draft, columns, byIds);
  if (draft.key_field === undefined && !byIds && uses.key[0]) {
    const message = `The dimension names no key, so rows with the same ${quote(uses.key[0].field.name)} are merged into one.`;
    place.warn("implicit-key", message, 'Name the key with "key_field".');
  }
  const dimension: ModelDimension = compact({
    kind: "model",
    table: draft.key ?? "",
    ...readTableKeys(draft, columns),
    keyField: byIds ? undefined : uses.key[0]?.field.name,
    ...namesOfIndexed(uses),
    ...readMembers(draft, columns, uses),
    ...relations,
    ...readLoadingKeys(draft, columns, { hasKey: true, identity: namesIn([...uses.key, ...uses.ids]) }, context),
    partition: readPartition(draft.partition, place.at("partition"), columns),
    cluster: readCluster(draft.cluster, place.at("cluster"), columns),
  });
  checkMysql(dimension, columns, uses, place);
  return [dimension, columns];
}

function readGenerated(
  draft: DimensionDraft,
  relations: Relations,
  context: SchemaContext,
): [GeneratedDimension, Columns] {
  const { place } = draft;
  refuseKeys(draft, [...LOADING_KEYS, "read"], "a generated dimension");
  if (draft.rows !== undefined) refuseKeys(draft, ["generator"], 'a dimension with "rows"', "Keep one of the two.");
  const isCalendar = draft.rows === undefined && (draft.generator !== undefined || calendarTypeOf(draft));
  const { columns, finish } = (isCalendar ? readCalendar : readRowsDimension)(draft, context);
  const uses = readIndexedColumns(draft, columns, false);
  if (isCalendar) relaxForUnknownRow(draft, columns, uses);
  const dimension: GeneratedDimension = compact({
    kind: "generated",
    table: draft.key ?? "",
    generator: finish(uses.key[0]),
    ...readTableKeys(draft, columns),
    keyField: uses.key[0]?.field.name ?? "",
    ...namesOfIndexed(uses),
    ...readMembers({ ...draft, keys: undefined }, columns, uses),
    ...relations,
    history: false,
    cluster: readCluster(draft.cluster, place.at("cluster"), columns),
  });
  checkMysql(dimension, columns, uses, place);
  return [dimension, columns];
}

function readDegenerate(draft: DimensionDraft, relations: Relations): [DegenerateDimension, Columns] {
  const { place } = draft;
  if (draft.model_based === false) {
    const message = 'The dimension has neither "schema" nor "rows", so it gets no table.';
    place.at("model_based").warn("not-generated", message, 'Add "rows", or a "generator" with its "type".');
  } else if (draft.model_based === undefined && calendarTypeOf(draft)) {
    const message = `${quote(draft.name ?? "")} is model-based and has no "schema", so it gets no table and no rows.`;
    place.warn("not-generated", message, 'Add "model_based: false" to have it generated.');
  }
  const needTable = [...LOADING_KEYS, "missing", "cluster"] as const;
  refuseKeys(draft, needTable, "a dimension with no table", 'Add "schema", or remove it.');
  const properties = (names: DimensionDraft["id_fields"]): string[] => [
    ...new Set(namesOf(names, place).map(({ name }) => name)),
  ];
  const columns = new Columns();
  const dimension: DegenerateDimension = compact({
    kind: "degenerate",
    table: draft.key ?? "",
    ...readTableKeys(draft, columns),
    keyField: draft.key_field ?? undefined,
    uniqueKey: [],
    idFields: properties(draft.id_fields ?? draft.key_field),
    indexFields: properties(draft.index_fields),
    ...relations,
    history: false,
    read: draft.read ? readRead(draft.read) : undefined,
    cluster: [],
  });
  return [dimension, columns];
}

/** The key is `key_field`; or else `id_fields` if `byIds`; or else, as in eds, the first column. */
function readIndexedColumns(draft: DimensionDraft, columns: Columns, byIds: boolean): IndexedColumns {
  const use = (key: "key_field" | "id_fields" | "index_fields"): ReturnType<Columns["use"]> =>
    columns.use(namesOf(draft[key], draft.place.at(key)), key);
  const ids = use("id_fields");
  const first = columns.allSound ? columns.sound.slice(0, 1) : [];
  const implied = byIds ? ids : first.map(({ field, draft }) => ({ field, place: draft.place }));
  const key = checkKey(draft.key_field === undefined ? implied : use("key_field"));
  return { key, ids: byIds || ids.length === 0 ? key : ids, indexed: use("index_fields") };
}

function namesOfIndexed({
  key,
  ids,
  indexed,
}: IndexedColumns): Pick<Dimension, "uniqueKey" | "idFields" | "indexFields"> {
  return { uniqueKey: namesIn(key), idFields: namesIn(ids), indexFields: namesIn(indexed) };
}
