/**
 * Reads and corrects a stack's exported state.
 *
 * After a migration's DDL, Google's provider would take a renamed column for a new one, and could replace the table. A
 * refresh does not help, because it clears neither partitioning nor constraints. So each changed table is written into
 * the state as an import would read it. All tables are written in one edit, so that none is ever missing from the
 * state.
 */
import { InputError } from "../model/errors.ts";
import { type Layout, withMySqlOf } from "../plan/layout.ts";
import { type Migration, tablesToRead } from "../plan/migration.ts";
import { readRecord, writeRecord } from "../plan/record.ts";
import type { TableRef } from "../sql/bigquery/quote.ts";
import { type Datasets, pathOf } from "../sql/names.ts";
import type { Api } from "../stores/bigquery/rest.ts";
import { type ResourceProperties, tableProperties } from "./table-state.ts";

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
  /** Pulumi sets this on a replaced resource that still waits to be deleted. */
  delete?: boolean;
  inputs?: ResourceProperties;
  outputs?: ResourceProperties;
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

/**
 * Finds the guard of these datasets. A program that uses `BigQuery` and `MySql` without a `Warehouse` has a second
 * guard for MySQL, which is `ofMySql`.
 */
function guardsOf(resources: readonly Resource[], datasets: Datasets): { main: Guard; ofMySql?: Guard } {
  const guards = resources.flatMap((resource) => {
    const record = resource.type === GUARD && resource.inputs?.layout;
    const fitted = resource.inputs?.schemas as Layout["fitted"];
    return typeof record === "string" ? { resource, layout: { ...readRecord(record), fitted } } : [];
  });
  // A `Datastore` that is used alone also has a guard, with no tables, so a guard that has tables is preferred.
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

/** Gives the layout that was last deployed to these datasets, with the changes of any migration since. */
export function deployedLayout(state: string, datasets: Datasets, stores: { readonly mysql: boolean }): Layout {
  const { main, ofMySql } = guardsOf((JSON.parse(state) as State).deployment?.resources ?? [], datasets);
  if (!ofMySql || !stores.mysql) return main.layout;
  return withMySqlOf(main.layout, ofMySql.layout);
}

/** Writes into each guard its part of `record`, and returns the guards that were written. */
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

/**
 * Gives the state as it should be after `migration`, from its `live` tables by path. Applying it twice changes nothing
 * more.
 */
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
  /** Maps the URN of each resource that leaves the state to the URN of its replacement, if it has one. */
  const successors = new Map<string, string | undefined>();
  const kept = new Set(tablesToRead(migration).map(pathOf));

  // The guard remembers the schema that it last gave Google's provider for each table. These tables' entries are
  // rewritten below, so those schemas are out of date.
  for (const { inputs, outputs } of guards)
    for (const path of kept) for (const one of [inputs, outputs]) Reflect.deleteProperty(one?.schemas ?? {}, path);

  const write = (ref: TableRef, earlier?: Resource): void => {
    const found = live.get(pathOf(ref));
    // A resource's name has its table but not its dataset, so a table that has moved to another dataset keeps its
    // entry.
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

/**
 * Inserts a table's entry after its earlier one, or else after its dataset's. If neither exists, nothing is inserted,
 * and `pulumi up` has to adopt the table.
 */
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
 * Lists the MySQL tables and seeds to remove from the state. Creating one adapts to what exists, so the next `pulumi
 * up` brings it up to date. A seed is removed after any migration of its table, which may have changed its rows. A
 * MySQL table is removed only if its name may now stand for another table: after a rename, a restore or a remake.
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
