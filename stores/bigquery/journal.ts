/**
 * The journal has one BigQuery table for each migration, which holds its plan in one row and its progress in a label.
 * It is kept in the warehouse so that any machine can finish a migration, and so that the guard sees an unfinished one
 * when it lists the tables.
 */
import { randomUUID } from "node:crypto";
import type { Migration } from "../../plan/migration.ts";
import { checkFormat } from "../../plan/record.ts";
import type { TableRef } from "../../sql/bigquery/quote.ts";
import { selectAll } from "../../sql/bigquery/reads.ts";
import type { BigQueryClient } from "./client.ts";
import { uploadRows } from "./upload.ts";
import type { BigQueryPlace } from "./place.ts";

/**
 * Format 2 only adds to format 1, so both are read alike. It has more kinds of step, and the guard's records in their
 * format 2.
 */
const VERSION = 2;
const PREFIX = "_starform_migration_";
const PROGRESS_LABEL = "starform-steps-done";
const FINISHED = "all";

type TableListing = Awaited<ReturnType<BigQueryClient["listTables"]>>;

export interface JournalEntry {
  readonly id: string;
  readonly isFinished: boolean;
  /** This includes the steps that take the backup. */
  readonly stepsDone: number;
  readonly isExpired: boolean;
}

export interface JournalledMigration extends Migration {
  readonly version: number;
  /** The id of each of the migration's BigQuery jobs starts with this, so that a resumed run cannot run a job twice. */
  readonly token: string;
}

/** Gives the journal's entries, oldest first. */
function entriesAmong(listing: TableListing): JournalEntry[] {
  return listing
    .filter(({ tableReference }) => tableReference?.tableId?.startsWith(PREFIX))
    .map(({ tableReference, labels, expirationTime }) => ({
      id: tableReference?.tableId?.slice(PREFIX.length) ?? "",
      isFinished: labels?.[PROGRESS_LABEL] === FINISHED,
      stepsDone: Number(labels?.[PROGRESS_LABEL]) || 0,
      isExpired: Number(expirationTime) <= Date.now(),
    }))
    .sort((a, b) => (a.id < b.id ? -1 : 1));
}

/**
 * Gives the id of the unfinished migration, if any. Only the newest entry counts, because a restore supersedes the
 * unfinished migration that it undoes.
 */
export function unfinishedAmong(listing: TableListing): string | undefined {
  const newest = entriesAmong(listing).at(-1);
  return newest && !newest.isFinished ? newest.id : undefined;
}

export class Journal {
  readonly #client: BigQueryClient;
  readonly #dataset: string;

  constructor({ client, datasets }: BigQueryPlace) {
    this.#client = client;
    this.#dataset = datasets.dimensions;
  }

  async entries(): Promise<JournalEntry[]> {
    return entriesAmong(await this.#client.listTables(this.#dataset));
  }

  /**
   * Records a migration. One load job creates the table and fills it, so a kill cannot leave an entry without its plan.
   */
  async begin(migration: Migration): Promise<JournalledMigration> {
    const recorded = { version: VERSION, token: `starform_migrate_${randomUUID()}`, ...migration };
    const fields = [{ name: "migration", type: "STRING", mode: "NULLABLE" }] as const;
    const configuration = { createDisposition: "CREATE_IF_NEEDED", writeDisposition: "WRITE_EMPTY" };
    await uploadRows(this.#client, this.#ref(migration.id), fields, [{ migration: JSON.stringify(recorded) }], {
      configuration,
    });
    return recorded;
  }

  async read(id: string): Promise<JournalledMigration> {
    const [row] = await this.#client.query(selectAll(this.#ref(id)));
    const recorded = JSON.parse(String(row?.migration)) as JournalledMigration;
    checkFormat(`The journal of the migration ${id}`, recorded.version, VERSION);
    return recorded;
  }

  advance(id: string, stepsDone: number): Promise<void> {
    return this.#patch(id, { labels: { [PROGRESS_LABEL]: String(stepsDone) } });
  }

  /**
   * Records that the migration is finished. Its entry now serves only to list the backup, so it expires when the backup
   * does.
   */
  finish({ id, expires }: Migration): Promise<void> {
    const expirationTime = String(Math.max(Date.parse(expires), Date.now() + 1000));
    return this.#patch(id, { labels: { [PROGRESS_LABEL]: FINISHED }, expirationTime });
  }

  discard(id: string): Promise<void> {
    return this.#client.deleteTable(this.#ref(id));
  }

  #ref(id: string): TableRef {
    return { dataset: this.#dataset, table: PREFIX + id };
  }

  async #patch(id: string, body: object): Promise<void> {
    await this.#client.request({ method: "PATCH", path: ["datasets", this.#dataset, "tables", PREFIX + id], body });
  }
}
