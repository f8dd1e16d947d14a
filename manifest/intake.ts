/** A table's row rules as a manifest holds them, with the queries of their look-ups. */
import type { IncomingField } from "../model/key-fills.ts";
import { type RowRules, rowRulesOf } from "../model/row-rules.ts";
import { findTable } from "../model/tables.ts";
import type { Model, StagedTable } from "../model/types.ts";
import { lookupQuery, membersOf } from "../sql/bigquery/members.ts";
import { identifier, ROW } from "../sql/bigquery/quote.ts";
import { LIVE_COLUMN, type Lookup } from "../sql/lookup.ts";
import type { Stores } from "./steps.ts";

type Project = Pick<Stores, "project" | "datasets">;

export type PipelineField = IncomingField;

/** Both queries give `found`, `live`, then `id_0` and so on. */
export interface LookupQueries {
  readonly all: string;
  /** Takes the arrays `@ids_0` and so on. */
  readonly filtered: string;
}

export interface PipelineIntake {
  /** The table's columns, with the modes that a finished row must meet. */
  readonly fields: readonly PipelineField[];
  readonly rules: RowRules;
  /** One for each of the rules' `lookups`. */
  readonly lookupQueries: readonly LookupQueries[];
}

export function pipelineIntake(model: Model, table: StagedTable, project: Project): PipelineIntake {
  const { columns, fields, keys, lookups, ...rest } = rowRulesOf(model, table);
  const rules: RowRules = {
    ...rest,
    columns: columns.map(pipelineField),
    fields: fields.map(pipelineField),
    keys: keys.map((key) => (key.kind === "member" ? { ...key, ids: key.ids.map(pipelineField) } : key)),
    lookups: lookups.map((each) => ({ ...each, found: pipelineField(each.found), by: each.by.map(pipelineField) })),
  };
  const lookupQueries = lookups.map((each) =>
    lookupQueriesOf({ ...each, table: findTable(model, each.table) }, project),
  );
  return { fields: rules.columns, rules, lookupQueries };
}

export function lookupQueriesOf(lookup: Lookup, { project, datasets }: Project): LookupQueries {
  const as = (name: string, alias: string): string => `${ROW}.${identifier(name)} AS ${alias}`;
  const ids = lookup.by.map(({ name }, index) => as(name, `id_${index}`));
  const columns = [as(lookup.found.name, "found"), as(LIVE_COLUMN, "live"), ...ids].join(", ");
  const from = (rows: string): string => `SELECT ${columns} FROM ${rows} AS ${ROW}`;
  return {
    all: from(membersOf(lookup, datasets, project)),
    filtered: from(`(${lookupQuery(lookup, datasets, true)})`),
  };
}

/** Leaves out what decides neither a value nor whether it fits, so that a new description restarts no streaming job. */
export function pipelineField(field: IncomingField): PipelineField {
  const { name, from, type, mode, precision, scale, length, maxLength, rangeElementType } = field;
  const { renamedFrom, backfill, defaultValueExpression, anyMoment } = field;
  return {
    name,
    from,
    type,
    mode,
    precision,
    scale,
    length,
    maxLength,
    rangeElementType,
    renamedFrom,
    backfill,
    defaultValueExpression,
    anyMoment,
    fields: field.fields?.map(pipelineField),
  };
}
