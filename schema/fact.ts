import { canCluster, CLUSTER_COLUMNS } from "../model/clustering.ts";
import { quote } from "../model/suggest.ts";
import { hasTable, isCalendar } from "../model/traits.ts";
import type { Fact } from "../model/types.ts";
import { type Columns, isOneOf, typeOf } from "./columns.ts";
import { compact, type SchemaContext } from "./context.ts";
import type { DraftOf } from "./draft.ts";
import { readColumns } from "./fields.ts";
import { readFrom } from "./links.ts";
import { defaultPartition, readCluster, readPartition, TIME_TYPES } from "./rules/layout.ts";
import type { References } from "./rules/references.ts";
import { declare, type DeclaredEntry, readNamedTable } from "./table.ts";

const FOREIGN_KEYS = 64;

export function readFact(draft: DraftOf<"fact">, references: References, context: SchemaContext): DeclaredEntry<Fact> {
  const { place } = draft;
  const columns = readColumns(draft.schema, place.at("schema"), context);

  const usualCluster: string[] = [];
  let foreignKeys = 0;
  for (const column of columns.sound) {
    const dimension = references.of(column);
    readFrom(column, dimension);
    if (!dimension) continue;
    column.field.references = dimension.table;
    if (hasTable(dimension)) foreignKeys++;
    if (!isCalendar(dimension) && canCluster(column.field)) usualCluster.push(column.field.name);
  }
  if (draft.foreign_keys && foreignKeys > FOREIGN_KEYS) {
    const message = `The fact has ${foreignKeys} references; BigQuery allows ${FOREIGN_KEYS} foreign keys.`;
    place.at("foreign_keys").error("bigquery-limit", message, 'Remove "foreign_keys".');
  }

  const fact: Fact = compact({
    kind: "fact",
    ...readNamedTable(draft, columns, context),
    partition:
      draft.partition === undefined
        ? defaultPartition(columns)
        : readPartition(draft.partition, place.at("partition"), columns),
    cluster:
      draft.cluster === undefined
        ? usualCluster.slice(0, CLUSTER_COLUMNS)
        : readCluster(draft.cluster, place.at("cluster"), columns),
    foreignKeys: draft.foreign_keys ?? false,
    asOf: readAsOf(draft, columns),
  });
  return declare(fact, draft, columns);
}

function readAsOf({ as_of: name, place }: DraftOf<"fact">, columns: Columns): Fact["asOf"] {
  if (!name) return name === undefined ? undefined : false;
  const [use] = columns.use([{ name, place: place.at("as_of") }], "as_of");
  if (use && !isOneOf(use.field, TIME_TYPES)) {
    const message = `${quote(use.field.name)} is ${typeOf(use.field)}, which is not a time.`;
    use.place.error("invalid-value", message, "Name a TIMESTAMP, DATETIME or DATE column.");
  }
  return use?.field.name ?? false;
}
