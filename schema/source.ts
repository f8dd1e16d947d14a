import { isSelect } from "../model/sql-text.ts";
import { quote } from "../model/suggest.ts";
import type { FieldType, Source, SqlSource } from "../model/types.ts";
import { compact, type SchemaContext, refuseKeys } from "./context.ts";
import type { DraftOf } from "./draft.ts";
import { textOf } from "./files.ts";
import { readOptionsOf } from "./read.ts";
import type { Place } from "./report.ts";

type SourceDraft = DraftOf<"source">;

const THROUGH_BEAM = ["transform", "max_bad_rows"] as const;

/** The keys that each kind of source takes, besides `schedule`. */
const KEYS_OF_KIND: Readonly<Record<Source["kind"], readonly (keyof SourceDraft)[]>> = {
  files: [...THROUGH_BEAM, "format", "encoding", "delimiter", "date_order", "decimal"],
  datastore: [...THROUGH_BEAM, "since"],
  topic: THROUGH_BEAM,
  query: [...THROUGH_BEAM, "aliases", "avro"],
  sql: ["aliases"],
  pipeline: ["max_bad_rows", "aliases"],
};

const KINDS = Object.keys(KEYS_OF_KIND) as Source["kind"][];

export function readSource(
  draft: SourceDraft,
  table: { readonly hasEntities: boolean; readonly history: boolean | null | undefined; readonly version?: FieldType },
  context: SchemaContext,
): Source | undefined {
  const { place } = draft;
  const given = KINDS.filter((kind) => draft[kind] !== undefined && draft[kind] !== false);
  const [kind] = given;
  if (draft.transform) checkTransform(draft.transform, place.at("transform"), context);
  if (!kind || given.length > 1) {
    const message = `The source has ${kind ? given.map((key) => `"${key}"`).join(" and ") : "no origin"}.`;
    place.error("invalid-source", message, `Give exactly one of ${KINDS.join(", ")}.`);
    return undefined;
  }
  const foreign = [...new Set(Object.values(KEYS_OF_KIND).flat())].filter((key) => !KEYS_OF_KIND[kind].includes(key));
  refuseKeys(draft, foreign, `a source with "${kind}"`);
  const common = {
    schedule: draft.schedule?.trim(),
    transform: draft.transform ?? undefined,
    maxBadRows: draft.max_bad_rows ?? 0,
  };
  switch (kind) {
    case "files":
      return compact({ kind, files: draft.files ?? "", ...common, ...readOptionsOf(draft) });
    case "datastore":
      if (!table.hasEntities) {
        place
          .at(kind)
          .key.error(
            "invalid-source",
            "The table is no dimension, and so has no entities in Datastore.",
            "Use files, topic, sql or query.",
          );
      }
      if (draft.since && table.version !== "TIMESTAMP" && table.version !== "INTEGER") {
        const message = '"since" reads by the version field, which must be a TIMESTAMP or an INTEGER.';
        place.at("since").key.error("invalid-source", message, 'Name one in "version_field", or remove "since".');
      }
      return compact({ kind, since: draft.since || undefined, ...common });
    case "topic":
      if (table.history === undefined || table.history === false) {
        const message = "A topic appends versions of rows, and this table keeps none.";
        place.at(kind).key.error("invalid-source", message, 'Add "history: true" to the table.');
      }
      return compact({ kind, topic: draft.topic ?? "", ...common });
    case "sql": {
      const written = readSql(draft.sql ?? "", place.at(kind), context);
      return written && compact({ kind, ...written, aliases: readAliases(draft), ...common });
    }
    case "pipeline": {
      const pipeline = (draft.pipeline ?? "").replace(/^\.\//, "");
      if (pipeline) checkPython([pipeline], place.at(kind), context);
      return compact({ kind, pipeline, aliases: readAliases(draft), ...common });
    }
    case "query":
      return compact({
        kind,
        query: draft.query ?? "",
        aliases: readAliases(draft),
        avro: draft.avro ?? undefined,
        ...common,
      });
  }
}

function readSql(written: string, place: Place, { files }: SchemaContext): Pick<SqlSource, "sql" | "file"> | undefined {
  const file = /^[^\n]*\.sql$/i.test(written.trim()) && !isSelect(written) ? written.trim() : undefined;
  const content = file === undefined ? written : files.read(file, place);
  const sql = content === undefined ? undefined : textOf(content, files.pathOf(file ?? ""), place.report);
  if (sql === undefined || written === "") return undefined;
  if (!isSelect(sql)) {
    const remedy = "Write one SELECT, which may begin with WITH, or the path of a .sql file that holds one.";
    place.error("invalid-source", `${file === undefined ? "The SQL" : quote(file)} is not a single query.`, remedy);
  }
  // A checkout's line ends must not change what is deployed.
  return { sql: sql.replaceAll("\r\n", "\n"), file };
}

function readAliases({ aliases, place }: SourceDraft): Record<string, string> {
  if (aliases && "dt" in aliases) {
    place.at("aliases").at("dt").key.error("reserved-name", "{dt} is the run's date.", "Rename the alias.");
  }
  return Object.fromEntries(Object.entries(aliases ?? {}).map(([alias, table]) => [alias, table ?? ""]));
}

function checkTransform(transform: string, place: Place, context: SchemaContext): void {
  const module = transform.slice(0, transform.indexOf(":")).replaceAll(".", "/");
  checkPython([`${module}.py`, `${module}/__init__.py`], place, context);
}

function checkPython(anyOf: readonly [string, ...string[]], place: Place, { files }: SchemaContext): void {
  if (anyOf.some((path) => files.exists(path))) return;
  const message = `There is no ${files.pathOf(anyOf[0])}.`;
  place.warn("missing-transform", message, "Put the module there before the pipeline is deployed.");
}
