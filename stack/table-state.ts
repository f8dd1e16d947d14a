/** A live table as Google's Pulumi provider keeps it in the state. */
import { tableFromResource } from "../stores/bigquery/inspect.ts";
import type { Api } from "../stores/bigquery/rest.ts";

export type ResourceProperties = Record<string, unknown>;

interface ResourceState {
  readonly id?: string;
  readonly inputs?: ResourceProperties;
  readonly outputs?: ResourceProperties;
}

/**
 * Google's provider keeps notes under this key, to rebuild Terraform's form of the outputs. They would be out of date,
 * and the provider works without them.
 */
const RAW_STATE = "__pulumi_raw_state_delta";

/**
 * Gives a table's entry in the state, with everything that DDL can change read from `live`. Columns that are not in
 * `declared` count as added by hand.
 */
export function tableProperties(
  { inputs = {}, outputs = {} }: ResourceState,
  live: Api.ITable,
  declared: readonly string[] | undefined,
): ResourceState {
  const table = tableFromResource(live);
  const project = live.tableReference?.projectId;
  const fields = live.schema?.fields ?? [];
  const byHand = fields.filter(({ name = "" }) => declared && !declared.includes(name));
  const { primaryKey, foreignKeys, clustering } = table;
  const constraints = {
    ...(primaryKey.length > 0 && { primaryKey: { columns: primaryKey } }),
    ...(foreignKeys.length > 0 && {
      foreignKeys: foreignKeys.map(({ name, column, references }) => ({
        name,
        referencedTable: { projectId: project, datasetId: references.dataset, tableId: references.table },
        columnReferences: { referencingColumn: column, referencedColumn: references.column },
      })),
    }),
  };
  const shape = {
    datasetId: table.dataset,
    tableId: table.table,
    description: table.description,
    friendlyName: live.friendlyName,
    resourceTags: live.resourceTags,
    schema: JSON.stringify(fields.filter((field) => !byHand.includes(field))),
    timePartitioning: table.timePartitioning,
    rangePartitioning: table.rangePartitioning,
    requirePartitionFilter: table.requirePartitionFilter,
    clusterings: clustering.length > 0 ? clustering : undefined,
    tableConstraints: Object.keys(constraints).length > 0 ? constraints : undefined,
  };
  /**
   * Gives the live values of the labels that the provider has set. A table that was cloned or renamed may have other
   * values than the state.
   */
  const labels = (tracked: unknown): ResourceProperties | undefined => {
    if (typeof tracked !== "object" || tracked === null || isSecret(tracked))
      return tracked as ResourceProperties | undefined;
    return Object.fromEntries(Object.entries(table.labels).filter(([key]) => key in tracked));
  };
  return {
    id: `projects/${project}/datasets/${table.dataset}/tables/${table.table}`,
    inputs: { ...inputs, ...shape, labels: labels(inputs.labels) },
    outputs: {
      ...outputs,
      ...shape,
      labels: labels(outputs.labels),
      generatedSchemaColumns: byHand.length > 0 ? JSON.stringify(byHand) : "",
      creationTime: Number(live.creationTime),
      etag: live.etag,
      location: live.location,
      selfLink: live.selfLink,
      type: live.type,
      [RAW_STATE]: undefined,
    },
  };
}

/** An exported secret is an object with this key. */
const isSecret = (value: object): boolean => "4dabf18193072939515e22adb298388d" in value;
