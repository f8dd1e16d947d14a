import { tablesOf } from "../model/tables.ts";
import type { Model } from "../model/types.ts";
import { readChecks } from "./checks.ts";
import type { SchemaContext } from "./context.ts";
import { schemaFile } from "./definition.ts";
import { readDimension } from "./dimension.ts";
import { entriesOf, namesOf, readDraft } from "./draft.ts";
import { readFact } from "./fact.ts";
import { readInput } from "./input.ts";
import { linkDimension } from "./links.ts";
import { checkCircles } from "./rules/circles.ts";
import { checkDatastore } from "./rules/datastore.ts";
import { checkPartitionCount } from "./rules/layout.ts";
import { checkNames } from "./rules/names.ts";
import { checkQueries } from "./rules/placeholders.ts";
import { References } from "./rules/references.ts";
import { checkDropped, checkRenames } from "./rules/renames.ts";
import { checkRuns } from "./rules/runs.ts";
import { checkStar } from "./rules/star.ts";
import type { YamlDocument } from "./yaml.ts";

const ROLL_UP =
  "Write each as a roll-up, under facts: {name: daily_sale, snapshot: true, " +
  'source: {sql: "SELECT day_key, SUM(amount) AS amount FROM {sale} GROUP BY day_key"}, ' +
  "schema: [{name: day_key, type: INTEGER}, {name: amount, type: NUMERIC}]}";

/** Reads as much as it can, so as to report everything. The result is a sound model only if no error was reported. */
export function readModel({ value, place }: YamlDocument, context: SchemaContext): Model | undefined {
  const draft = readDraft(schemaFile, value ?? {}, place);
  if (!draft) return undefined;
  if (draft.aggregates !== undefined) {
    const message = "Starform makes no tables for eds aggregates.";
    place.at("aggregates").key.warn("ignored-key", message, ROLL_UP);
  }

  const dimensions = entriesOf(draft.dimensions).map((entry) => readDimension(entry, context));
  const references = new References(dimensions.map(({ entry }) => entry));
  for (const dimension of dimensions) linkDimension(dimension, references);
  const facts = entriesOf(draft.facts).map((entry) => readFact(entry, references, context));
  const inputs = entriesOf(draft.inputs).map((entry) => readInput(entry, context));
  const declared = [...dimensions, ...facts, ...inputs];
  const dropped = namesOf(draft.dropped, place.at("dropped"));
  // A file that only drops its last tables says what it means; a blank one is more likely an accident.
  if (declared.length === 0 && dropped.length === 0 && place.report.errors === 0) {
    const remedy = 'Add an entry under "dimensions" or "facts". starform init writes an example.';
    place.error("empty-schema", "The schema is empty: it declares no dimension and no fact.", remedy);
  }

  checkNames(declared);
  checkRenames(declared.map(({ entry, earlierNames }) => [entry.table, earlierNames]));
  checkDatastore(dimensions, place.at("dimensions"));
  const model: Model = {
    dimensions: dimensions.map(({ entry }) => entry),
    facts: facts.map(({ entry }) => entry),
    ...(draft.inputs && { inputs: inputs.map(({ entry }) => entry) }),
    dropped: [],
    checks: [],
    ...(draft.time_zone && { timeZone: draft.time_zone }),
  };
  const tables = tablesOf(model);
  checkQueries(declared, tables);
  checkCircles(declared, model);
  declared.forEach(checkPartitionCount);
  checkRuns(declared, model, context.files);
  checkStar(model, declared, facts);
  const named = tables.map(({ table, renamedFrom }) => ({ name: table, renamedFrom }));
  return { ...model, dropped: checkDropped(dropped, named), checks: readChecks(entriesOf(draft.checks), tables) };
}
