/**
 * Reads and corrects a stack's exported state.
 *
 * After DDL, Google's provider would take a renamed column for a new one, which can replace the table, and a refresh
 * clears neither partitioning nor constraints. So each changed table is written into the state as an import would
 * read it. One edit does so for all tables, and so there is no moment at which a table is missing from the state.
 */
import { InputError } from "../model/errors.ts";
import { type Layout, withMySqlOf } from "../plan/layout.ts";
import { type Migration, tablesToRead } from "../plan/migration.ts";
import { readRecord, writeRecord } from "../plan/record.ts";
import type { TableRef } from "../sql/bigquery/quote.ts";
import { type Datasets, pathOf } from "../sql/names.ts";
import type { Api } from "../stores/bigquery/rest.ts";
import { type Properties, tableProperties } from "./table-state.ts";

const GUARD = "pulumi-nodejs:dynamic/starform:Guard";
const MYSQL_TABLE = "pulumi-nodejs:dynamic/starform:MySqlTable";
const SEED = "pulumi-nodejs:dynamic/starform:Seed";
const DATASET = "gcp:bigquery/dataset:Dataset";
const TABLE = "gcp:bigquery/table:Table";

interface Resource {
  urn: string;
  type: string;
  id?: string;
  importID?: string;
  parent?: string;
  provider?: string;
  custom?: boolean;
  /** Set on a replaced resource that still waits to be deleted. */
  delete?: boolean;
  inputs?: Properties;
  outputs?: Properties;
  dependencies?: string[];
  propertyDependencies?: Record<string, string[] | null>;
}

interface State {
  readonly deployment?: { resources?: Resource[] };
}

interface Guard {
  readonly resource: Resource;
  readonly layout: Layout;
}

/** The guard of these datasets and, where `BigQuery` and `MySql` are each used alone, the one that MySQL has. */
function guardsOf(resources: readonly Resource[], datasets: Datasets): { main: Guard; ofMySql?: Guard } {
  const guards = resources.flatMap((resource) => {
    const record = resource.type === GUARD && resource.inputs?.layout;
    const fitted = resource.inputs?.schemas as Layout["fitted"];
    return typeof record === "string" ? { resource, layout: { ...readRecord(record), fitted } } : [];
  });
  // A `Datastore` used alone has a guard too, and no table.
  const main =
    guards.find(({ layout }) => layout.datasets.dimensions === datasets.dimensions && layout.bigquery.length > 0) ??
    guards.find(({ layout }) => layout.datasets.dimensions === datasets.dimensions && !layout.mysql?.length);
  if (!main) {
    throw new InputError(
      `The stack's state has no readable record of what was deployed to ${datasets.dimensions}. ` +
        "Run `pulumi up` with the schema that is deployed, and keep secrets out of table settings.",
    );
  }
  if (main.layout.mysql) return { main };
  const keysOf = ({ layout }: Guard): string => layout.model.dimensions.map(({ table }) => table).join();
  const [ofMySql, ...others] = guards.filter(
    (guard) => guard.layout.mysql && guard.layout.bigquery.length === 0 && keysOf(guard) === keysOf(main),
  );
  return others.length === 0 ? { main, ofMySql } : { main };
}

/** What the guards of these datasets last let through, or what a migration has made of it since. */
export function deployedLayout(state: string, datasets: Datasets, stores: { readonly mysql: boolean }): Layout {
  const { main, ofMySql } = guardsOf((JSON.parse(state) as State).deployment?.resources ?? [], datasets);
  if (!ofMySql || !stores.mysql) return main.layout;
  return withMySqlOf(main.layout, ofMySql.layout);
}

/** Gives each guard its part of the record, and gives those guards. */
function recordIn(resources: readonly Resource[], record: string): Resource[] {
  const layout = readRecord(record);
  const { main, ofMySql } = guardsOf(resources, layout.datasets);
  const records = new Map([[main.resource, record]]);
  if (ofMySql && layout.mysql) {
    records.set(main.resource, writeRecord(withMySqlOf(layout, undefined)));
    records.set(ofMySql.resource, writeRecord(withMySqlOf({ ...ofMySql.layout, model: layout.model }, layout)));
  }
  for (const [guard, text] of records) {
    guard.inputs = { ...guard.inputs, layout: text };
    guard.outputs = { ...guard.outputs, layout: text };
  }
  return [...records.keys()];
}

/** The state as it should be after `migration`, given its `live` tables by path. Doing it twice gives the same. */
export function correctedState(text: string, migration: Migration, live: ReadonlyMap<string, Api.ITable>): string {
  const state = JSON.parse(text) as State;
  const resources = state.deployment?.resources ?? [];
  const layout = readRecord(migration.after);
  const guards = recordIn(resources, migration.after);

  const placeOf = ({ outputs }: Resource): string => `${String(outputs?.datasetId)}.${String(outputs?.tableId)}`;
  const tables = new Map(
    resources.filter((one) => one.type === TABLE && !one.delete).map((one) => [placeOf(one), one]),
  );
  const declared = new Map(layout.bigquery.map((table) => [pathOf(table), table.fields.map(({ name }) => name)]));
  /** By the URN of each resource that goes, the URN of the one that takes its place. */
  const successors = new Map<string, string | undefined>();
  const kept = new Set(tablesToRead(migration).map(pathOf));

  // What the guard last gave the provider is no longer what the state says of these.
  for (const { inputs, outputs } of guards)
    for (const path of kept) for (const one of [inputs, outputs]) Reflect.deleteProperty(one?.schemas ?? {}, path);

  const write = (ref: TableRef, earlier?: Resource): void => {
    const found = live.get(pathOf(ref));
    // A resource is named after its table alone, so one that has moved to another dataset keeps its entry.
    const moved = [...tables.values()].find(
      ({ urn, outputs }) => successors.has(urn) && !successors.get(urn) && outputs?.tableId === ref.table,
    );
    const resource = found && (tables.get(pathOf(ref)) ?? moved ?? addTable(resources, ref, earlier));
    if (!resource) return;
    successors.delete(resource.urn);
    Object.assign(resource, tableProperties(resource, found, declared.get(pathOf(ref))));
    if (earlier && successors.has(earlier.urn)) successors.set(earlier.urn, resource.urn);
  };
  for (const { before, after } of migration.entries) {
    const old = (before?.bigquery ?? []).map((ref) => ({ ref, resource: tables.get(pathOf(ref)) }));
    for (const { ref, resource } of old)
      if (resource && !kept.has(pathOf(ref))) successors.set(resource.urn, undefined);
    for (const ref of after?.bigquery ?? []) write(ref, old.find((one) => one.ref.role === ref.role)?.resource);
  }
  for (const ref of migration.referrers) write(ref);
  for (const { urn } of guards.flatMap((guard) => forgotten(resources, migration, guard)))
    successors.set(urn, undefined);

  if (state.deployment) state.deployment.resources = without(resources, successors);
  return JSON.stringify(state);
}

/** Inserts an entry beside the table's earlier one, or else beside its dataset's. Without either, `up` has to adopt it. */
function addTable(
  resources: Resource[],
  { dataset, table }: TableRef,
  earlier: Resource | undefined,
): Resource | undefined {
  const sibling = earlier ?? resources.find(({ type, outputs }) => type === DATASET && outputs?.datasetId === dataset);
  if (!sibling?.parent) return undefined;
  // A URN is `stack::project::parent types$type::name`, and a table is named after its component.
  const [stack, project, types, ...component] = sibling.parent.split("::");
  const urn = [stack, project, `${types}$${TABLE}`, `${component.join("::")}-table-${table}`].join("::");
  const settings = { project: sibling.outputs?.project, deletionProtection: true, ignoreAutoGeneratedSchema: true };
  const fresh = {
    custom: true,
    type: TABLE,
    parent: sibling.parent,
    provider: sibling.provider,
    dependencies: [sibling.urn],
  };
  const template = earlier ?? { ...fresh, inputs: settings, outputs: { ...settings, deletionPolicy: "DELETE" } };
  const resource = { ...template, urn, importID: undefined };
  resources.splice(resources.indexOf(sibling) + 1, 0, resource);
  return resource;
}

/**
 * A MySQL table or a seed works from what it finds, so forgetting it makes the next `up` look again. A seed's rows may
 * have changed in any migration. A MySQL table's name may stand for another table only after a rename or a
 * restore, or if it was made anew.
 */
function forgotten(resources: readonly Resource[], { command, entries }: Migration, guard: Resource): Resource[] {
  const names = entries.flatMap(({ before, after }) => [before?.name, after?.name]);
  const inMySql = entries
    .filter(({ before, after, isRemade }) => command === "restore" || isRemade === true || before?.name !== after?.name)
    .flatMap(({ before, after }) => [...(before?.mysql ?? []), ...(after?.mysql ?? [])]);
  const parents = new Map(resources.map(({ urn, parent }) => [urn, parent]));
  return resources.filter(({ type, parent = "", inputs: { definition } = {} }) => {
    if (![parent, parents.get(parent)].includes(guard.parent)) return false;
    if (type === MYSQL_TABLE) return inMySql.includes((definition as TableRef).table);
    return (
      type === SEED && typeof definition === "string" && names.includes((JSON.parse(definition) as TableRef).table)
    );
  });
}

function without(resources: readonly Resource[], successors: ReadonlyMap<string, string | undefined>): Resource[] {
  const follow = (urns: readonly string[] | null): string[] =>
    (urns ?? []).flatMap((urn) => (successors.has(urn) ? (successors.get(urn) ?? []) : urn));
  return resources
    .filter(({ urn }) => !successors.has(urn))
    .map((resource) => {
      const { dependencies, propertyDependencies: byProperty } = resource;
      return {
        ...resource,
        dependencies: dependencies && follow(dependencies),
        propertyDependencies:
          byProperty && Object.fromEntries(Object.entries(byProperty).map(([name, urns]) => [name, follow(urns)])),
      };
    });
}
