/**
 * Replaces a BigQuery table by a copy in a new shape. A repeated run tells how far the last one got from which of the
 * original, the copy and the set-aside table exist.
 */
import { createHash } from "node:crypto";
import { ServiceError } from "../../model/errors.ts";
import type { Row } from "../../model/types.ts";
import { asideOf, copyOf, type RebuildStep } from "../../plan/step.ts";
import { renameTable } from "../../sql/bigquery/ddl.ts";
import type { TableRef } from "../../sql/bigquery/quote.ts";
import { selectAll } from "../../sql/bigquery/reads.ts";
import { fingerprint, insertSelected, partitionColumn, partitionStarts, slices } from "../../sql/bigquery/reshape.ts";
import type { BigQueryTable } from "../../sql/bigquery/tables.ts";
import { pathOf } from "../../sql/names.ts";
import type { BigQueryClient } from "../bigquery/client.ts";
import { hasStatus } from "../bigquery/errors.ts";
import { tableResource } from "../bigquery/resource.ts";
import type { Api } from "../bigquery/rest.ts";

/** BigQuery lets one job write to at most 4,000 partitions. */
const PARTITIONS_PER_JOB = 3_900;

/** The settings that schema.yaml cannot express, and that a new table takes over from the one it replaces. */
const CARRIED_OVER = [
  "encryptionConfiguration",
  "defaultCollation",
  "defaultRoundingMode",
  "resourceTags",
  "friendlyName",
] as const;

export async function rebuild(client: BigQueryClient, step: RebuildStep, jobId: string): Promise<void> {
  const { table, select, selectAside } = step;
  const [copy, aside] = [copyOf(table), asideOf(table)];
  const [original, setAside, copied] = await Promise.all([table, aside, copy].map((ref) => client.getTable(ref)));
  if (setAside && original && !copied) return;
  const source = setAside ?? original ?? {};

  /** Creates the copy, fills it from the query `rows`, and gives its fingerprint. */
  async function fill(rows: string): Promise<Row | undefined> {
    await create(client, { ...table, ...copy }, source);
    const made = (await client.getTable(copy))?.creationTime;
    for (const slice of await slicesOf(client, step, rows)) {
      const id = `${jobId}_${made}_${createHash("sha256").update(slice).digest("hex").slice(0, 16)}`;
      const { statistics } = await client.execute(insertSelected(copy, table.fields, slice), { id });
      // The fingerprints would not reveal masking, since both would be taken of the same masked values.
      if (statistics?.dataMaskingStatistics?.dataMaskingApplied) {
        await client.deleteTable(copy);
        throw new ServiceError(
          `This account reads ${pathOf(table)} masked, and a copy would keep the masked values. Grant it roles/datacatalog.categoryFineGrainedReader on the policy tags.`,
        );
      }
    }
    return fingerprintOf(client, selectAll(copy));
  }

  let inCopy = setAside ? undefined : await fill(select);
  // From here on a writer that ignores the lock fails, instead of writing to a table that is about to go.
  if (!setAside) await rename(client, table, aside);
  try {
    const strays =
      (await client.getTable(aside))?.schema?.fields?.filter(({ name = "" }) => !step.columns.includes(name)) ?? [];
    if (strays.length > 0) {
      const names = strays.map(({ name }) => name).join(", ");
      throw new ServiceError(
        `${pathOf(table)} has gained ${names} since the migration began, and its copy lacks that. Drop it first.`,
      );
    }
    const inTable = await fingerprintOf(client, selectAside);
    const agrees = (): boolean => JSON.stringify(inCopy) === JSON.stringify(inTable);
    if (!agrees()) {
      await client.deleteTable(copy);
      inCopy = await fill(selectAside);
    }
    if (!agrees()) {
      throw new ServiceError(
        `The copy of ${pathOf(table)} differs from it: it has ${String(inCopy?.row_count)} rows for ${String(inTable?.row_count)}, or other values. It was not swapped in.`,
      );
    }
    await rename(client, copy, table);
  } catch (error) {
    // The original gets its name back, so that readers find it. If that fails too, the next run finds it set aside.
    await client.execute(renameTable(aside, table.table)).catch(() => undefined);
    throw error;
  }
}

/**
 * Creates the table unless it exists. It takes the `CARRIED_OVER` settings from `source`, the table that it replaces.
 */
export async function create(client: BigQueryClient, table: BigQueryTable, source: Api.ITable = {}): Promise<void> {
  const body = {
    ...tableResource(table, client.settings.project),
    ...Object.fromEntries(CARRIED_OVER.map((key) => [key, source[key]])),
  };
  await client
    .request({ method: "POST", path: ["datasets", table.dataset, "tables"], body })
    .catch((error: unknown) => {
      if (!hasStatus(error, 409)) throw error;
    });
}

async function fingerprintOf(client: BigQueryClient, select: string): Promise<Row | undefined> {
  return (await client.query(fingerprint(select), { useQueryCache: false }))[0];
}

async function slicesOf(client: BigQueryClient, { table }: RebuildStep, select: string): Promise<string[]> {
  const field = table.fields.find(({ name }) => name === partitionColumn(table));
  if (!field) return [select];
  const starts = await client.query(partitionStarts(table, field, select));
  const bounds = starts.filter((_, index) => index > 0 && index % PARTITIONS_PER_JOB === 0);
  return slices(
    select,
    field,
    bounds.map(({ lowest }) => String(lowest)),
  );
}

/** Renames a table. A killed run's job may still make the same rename first, which counts as success. */
export async function rename(client: BigQueryClient, from: TableRef, to: TableRef): Promise<void> {
  try {
    await client.execute(renameTable(from, to.table));
  } catch (error) {
    if ((await client.getTable(from)) || !(await client.getTable(to))) throw error;
  }
}
