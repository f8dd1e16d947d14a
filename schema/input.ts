import type { InputTable } from "../model/types.ts";
import { compact, type SchemaContext, refuseKeys } from "./context.ts";
import type { DraftOf } from "./draft.ts";
import { readColumns } from "./fields.ts";
import { readFrom } from "./links.ts";
import { readCluster, readPartition } from "./rules/layout.ts";
import { declare, type DeclaredEntry, readNamedTable } from "./table.ts";

export function readInput(draft: DraftOf<"input">, context: SchemaContext): DeclaredEntry<InputTable> {
  const { place } = draft;
  const columns = readColumns(draft.schema, place.at("schema"), context);
  for (const column of columns.sound) {
    if (column.draft.references) {
      const remedy = "Remove it. Refer to the dimension from the fact that this table feeds.";
      refuseKeys(column.draft, ["references"], "an input, which has no place in the star", remedy);
    }
    readFrom(column, undefined);
  }
  const input: InputTable = compact({
    kind: "input",
    ...readNamedTable(draft, columns, context),
    partition: readPartition(draft.partition, place.at("partition"), columns),
    cluster: readCluster(draft.cluster, place.at("cluster"), columns),
  });
  return declare(input, draft, columns);
}
