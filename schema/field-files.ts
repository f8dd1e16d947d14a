/** Files of fields: a BigQuery JSON schema, the output of `bq show`, or YAML with `fields:`. */
import * as z from "zod";
import type { SchemaContext } from "./context.ts";
import { field } from "./definition.ts";
import { type DraftOf, isMapping, readDraft } from "./draft.ts";
import { textOf } from "./files.ts";
import type { Place } from "./report.ts";
import { readYaml } from "./yaml.ts";

const fieldList = z.array(field);

export function readFieldFile(
  written: string,
  place: Place,
  context: SchemaContext,
): (DraftOf<"field"> | null)[] | undefined {
  const path = context.files.pathOf(written);
  if (context.fieldFiles.has(path)) return context.fieldFiles.get(path);
  const content = context.files.read(written, place);
  if (content === undefined) return undefined;
  const text = textOf(content, path, place.report);
  const document = text === undefined ? undefined : readYaml(text, path, place.report);
  const drafts = document && findFields(document.value, document.place);
  context.fieldFiles.set(path, drafts);
  return drafts;
}

function findFields(value: unknown, place: Place): (DraftOf<"field"> | null)[] | undefined {
  if (Array.isArray(value)) return readDraft(fieldList, value, place, "foreign") ?? undefined;
  for (const key of ["fields", "schema"]) {
    if (isMapping(value) && key in value) return findFields(value[key], place.at(key));
  }
  place.error("missing-key", "The file has no list of fields.", 'Write a list of fields, alone or under "fields".');
  return undefined;
}
