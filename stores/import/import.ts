import { dump } from "js-yaml";
import { InputError } from "../../model/errors.ts";
import { byList, type ListName, LISTS, listsIn, ROLES } from "../../model/traits.ts";
import { parseModel } from "../../schema/load.ts";
import { SchemaError } from "../../schema/problems.ts";
import { ROLE_LABEL } from "../../sql/bigquery/tables.ts";
import { datasetOfList, type Datasets, distinctDatasets, OWN_PREFIX, stagingName } from "../../sql/names.ts";
import type { BigQueryClient } from "../bigquery/client.ts";
import type { Api } from "../bigquery/rest.ts";
import { type ImportedEntry, ENTRY_OF, listOfTable, obstacleOf } from "./entry.ts";

export interface ImportResult {
  /** The text of schema.yaml. */
  readonly schema: string;
  /** The datasets and tables for a stack's `adopt` setting. */
  readonly adopt: readonly string[];
  readonly location: string;
  /** What was left out or will change, and why. */
  readonly notices: readonly string[];
}

/**
 * BigQuery does not record these keys of schema.yaml. Unless the user copies them over, the next load treats the table
 * differently.
 */
// prettier-ignore
const UNRECORDED_KEYS = [
  "id_fields", "keys", "missing", "references", "from", "time_zone", "version_field", "history", "track", "as_of",
  "snapshot", "delete_when", "deleted_field", "read", "source",
];

const pathOf = ({ tableReference: ref }: Api.ITable): string => `${ref?.datasetId}.${ref?.tableId}`;

/** Describes existing datasets as a schema.yaml that validates. It only reads. */
export async function importDatasets(client: BigQueryClient, datasets: Datasets): Promise<ImportResult> {
  const notices: string[] = [];
  const found = await readDatasets(client, datasets, notices);
  const all = (await Promise.all(found.map(({ name }) => readTables(client, name)))).flat();

  const paths = new Set(all.map(pathOf));
  const isStaging = (table: Api.ITable): boolean => paths.has(/^(.*)_staging$/.exec(pathOf(table))?.[1] ?? "");
  const lists = listsIn(datasets);
  const usable = all.flatMap((table) => {
    const list = listOfTable(
      table,
      lists.filter((list) => datasets[list] === table.tableReference?.datasetId),
    );
    if (!list || isStaging(table)) return [];
    const obstacle = obstacleOf(table) ?? firstProblem({ [list]: [ENTRY_OF[list](table, [])] });
    if (obstacle) notices.push(`Left out ${pathOf(table)}: ${obstacle.replace(/\.$/, "")}.`);
    return obstacle ? [] : [{ list, table }];
  });
  const tablesIn = (list: ListName): Api.ITable[] =>
    usable.filter((one) => one.list === list).map(({ table }) => table);
  const taken = lists.flatMap(tablesIn).map(pathOf);
  const staged = taken.filter((path) => paths.has(stagingName(path)));
  if (staged.length > 0) {
    notices.push(
      `Starform loads ${staged.join(", ")}, and BigQuery does not record how. Copy these keys from the schema that made ` +
        `them, where it has them: ${UNRECORDED_KEYS.join(", ")}.`,
    );
  }
  const declaring = tablesIn("facts").filter((table) => ENTRY_OF.facts(table, tablesIn("dimensions")).foreign_keys);
  if (declaring.length > 0) {
    notices.push(
      `BigQuery has foreign keys on ${declaring.map(pathOf).join(", ")}, so schema.yaml says "foreign_keys: true" there. ` +
        "The first deploy checks that no row breaks them, and each load refuses a row that would.",
    );
  }
  if (taken.length === 0)
    throw new InputError([...notices, "There is no table to import. Check --dimensions and --facts."].join("\n"));

  return {
    schema: toYaml(
      byList(lists, (list) => tablesIn(list).map((table) => ENTRY_OF[list](table, tablesIn("dimensions")))),
    ),
    adopt: [
      ...found.map(({ name }) => name),
      ...taken.flatMap((path) => [path, stagingName(path)].filter((name) => paths.has(name))),
    ],
    location: found[0]?.location ?? "",
    notices,
  };
}

/** Adds to `given` the dataset of each other list, such as `inputs`, if Starform has put that list's tables there. */
export async function withOwnDatasets(client: BigQueryClient, given: Datasets): Promise<Datasets> {
  const lists = listsIn(given);
  for (const list of LISTS.filter((other) => given[other] === undefined)) {
    const tables = await client.listTables(datasetOfList(list, given));
    if (tables.some(({ labels }) => labels?.[ROLE_LABEL] === ROLES[list])) lists.push(list);
  }
  return byList(lists, (list) => datasetOfList(list, given));
}

async function readDatasets(
  client: BigQueryClient,
  datasets: Datasets,
  notices: string[],
): Promise<{ name: string; location: string }[]> {
  const found = [];
  for (const name of distinctDatasets(datasets)) {
    const dataset = await client.getDataset(name);
    if (!dataset) notices.push(`The project ${client.settings.project} has no dataset called ${name}.`);
    else found.push({ name, location: dataset.location ?? "US" });
    if (dataset?.defaultTableExpirationMs ?? dataset?.defaultPartitionExpirationMs) {
      notices.push(`Adopting ${name} removes its default expiry, which would otherwise reach new tables.`);
    }
  }
  if (new Set(found.map(({ location }) => location.toLowerCase())).size > 1) {
    const places = found.map(({ name, location }) => `${name} is in ${location}`).join(" and ");
    throw new InputError(`${places}. BigQuery cannot join across locations, so import datasets that share one.`);
  }
  return found;
}

async function readTables(client: BigQueryClient, dataset: string): Promise<Api.ITable[]> {
  const names = (await client.listTables(dataset)).map(({ tableReference }) => tableReference?.tableId ?? "");
  const tables = [];
  for (const table of names.filter((name) => !name.startsWith(OWN_PREFIX)).sort())
    tables.push(await client.getTable({ dataset, table }));
  return tables.filter((table) => table !== undefined);
}

function firstProblem(file: object): string | undefined {
  try {
    parseModel(JSON.stringify(file), { onWarning: () => undefined });
    return undefined;
  } catch (error) {
    if (!(error instanceof SchemaError)) throw error;
    return error.problems.find(({ severity }) => severity === "error")?.message;
  }
}

/** Writes each column on one line, as people do in schema.yaml. */
function toYaml(sections: Readonly<Record<string, readonly ImportedEntry[]>>): string {
  const filled = Object.entries(sections).filter(([, entries]) => entries.length > 0);
  return dump(JSON.parse(JSON.stringify(Object.fromEntries(filled))), { flowLevel: 4, lineWidth: -1 });
}
