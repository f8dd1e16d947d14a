/** A table with no key recognises a source by two things: the hash of its rows, and the checksum of its files. */
import { createHash, type Hash, hash } from "node:crypto";
import type { Field, Row, StagedTable } from "../../model/types.ts";
import type { Input } from "../../rows/input.ts";
import { encodeRow } from "../bigquery/values.ts";

export interface Fingerprint {
  /** The hash is of the checked rows, so that neither saving a file another way nor reordering the schema makes them new. */
  readonly hash: string;
  /** What `hash` would have been before columns were renamed. */
  readonly formerHashes: readonly string[];
  /** The checksum is of the files' bytes, so that no edit of the schema makes them new. Rows from a program have none. */
  readonly checksum?: string;
}

/** Each set of former column names that is tried costs a hash of every row. */
const MOST_NAMINGS = 8;

/** Follows one source as it is read. */
export class Fingerprinter {
  /** Read these in place of the inputs that were given. */
  readonly inputs: readonly Input[];
  readonly #table: StagedTable;
  readonly #hashes: readonly { readonly names: readonly string[]; readonly fields: Field[]; readonly state: Hash }[];
  readonly #checksums: string[] = [];

  constructor(table: StagedTable, inputs: readonly Input[]) {
    this.#table = table;
    this.inputs = inputs.map((input) => ({
      ...input,
      read: (reading) => input.read(reading, (checksum) => this.#checksums.push(checksum)),
    }));
    this.#hashes = namingsOf(table.fields).map((names) => ({
      names,
      fields: table.fields
        .map((field, index) => ({ ...field, name: names[index] ?? field.name }))
        .sort((a, b) => (a.name < b.name ? -1 : 1)),
      state: createHash("sha256"),
    }));
  }

  add(rows: readonly Row[]): void {
    for (const [index, { names, fields, state }] of this.#hashes.entries()) {
      const named = index === 0 ? rows : rows.map((row) => this.#renamed(row, names));
      state.update(named.map((row) => encodeRow(fields, row)).join(""));
    }
  }

  /** Call this once every input has been read to its end. */
  finish(): Fingerprint {
    const [own = "", ...formerHashes] = this.#hashes.map(({ state }) => state.digest("hex"));
    const hasAll = this.#checksums.length === this.inputs.length;
    return { hash: own, formerHashes, checksum: hasAll ? hash("sha256", this.#checksums.join()) : undefined };
  }

  #renamed(row: Row, names: readonly string[]): Row {
    return Object.fromEntries(this.#table.fields.map(({ name }, index) => [names[index], row[name]])) as Row;
  }
}

/** The columns' names as they are, and then as they may have been: first all renamed at once, then in every other order. */
function namingsOf(fields: readonly Field[]): (readonly string[])[] {
  const present = fields.map(({ name }) => name);
  const namings = [present, fields.map(({ name, renamedFrom }) => renamedFrom?.[0] ?? name)];
  for (const [index, { renamedFrom = [] }] of fields.entries()) {
    namings.push(
      ...namings.slice(0, 2 * MOST_NAMINGS).flatMap((names) => renamedFrom.map((old) => names.with(index, old))),
    );
  }
  return [...new Map(namings.map((names) => [names.join(), names])).values()].slice(0, MOST_NAMINGS);
}
