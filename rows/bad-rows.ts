import { InputError } from "../model/errors.ts";
import { quote } from "../model/suggest.ts";
import { advised, asLibraryOption, type Wording } from "./advice.ts";
import type { RowProblem } from "./values/index.ts";

/** A row that cannot be loaded. */
export interface RejectedRow {
  readonly file?: string;
  /** The line of the file on which it starts; otherwise its position, from 1. */
  readonly line: number;
  readonly problems: readonly RowProblem[];
  /** As it was given. */
  readonly row: object;
  /** Its text, if that could not be read as a row. */
  readonly text?: string;
}

const MOST_SHOWN = 20;

export class BadRowsError extends InputError {
  /** The first few. */
  readonly rows: readonly RejectedRow[];
  readonly count: number;

  constructor(rows: readonly RejectedRow[], count: number, wording = asLibraryOption, outcome?: string) {
    const lines = rows.flatMap(describeRejected);
    if (count > rows.length) lines.push(`… and ${count - rows.length} more.`);
    const usual = `nothing was loaded. Correct the data, or ${wording({ option: "onBadRow" })} to load the rest`;
    super([...lines, `${count} bad ${count === 1 ? "row" : "rows"}, so ${outcome ?? usual}.`].join("\n"));
    this.rows = rows;
    this.count = count;
  }
}

export function describeRejected({ file, line, problems }: RejectedRow): string[] {
  const place = file === undefined ? `Row ${line}` : `${file}: line ${line}`;
  return problems.map(({ column, reason }) => `${place}${column && `, column ${quote(column)}`}: ${reason}.`);
}

/** Puts each problem's advice into its reason. */
export const wordedProblems = (problems: readonly RowProblem[], wording?: Wording): RowProblem[] =>
  problems.map(({ column, reason, advice }) => ({ column, reason: advised(reason, advice, wording) }));

/** Hands each bad row to the caller, if the caller wants them, and otherwise fails the load at its end. */
export class BadRows {
  count = 0;
  readonly #first: RejectedRow[] = [];
  readonly #onBadRow: ((row: RejectedRow) => void) | undefined;
  readonly #wording: Wording | undefined;

  constructor(onBadRow?: (row: RejectedRow) => void, wording?: Wording) {
    this.#wording = wording;
    this.#onBadRow = onBadRow;
  }

  get failsLoad(): boolean {
    return this.#first.length > 0;
  }

  add(given: RejectedRow): void {
    const row = { ...given, problems: wordedProblems(given.problems, this.#wording) };
    this.count++;
    if (this.#onBadRow) this.#onBadRow(row);
    else if (this.#first.length < MOST_SHOWN) this.#first.push(row);
  }

  /** `outcome` says what follows, where the rest cannot go on without them. */
  throwIfAny(outcome?: string): void {
    if (this.failsLoad) throw new BadRowsError(this.#first, this.count, this.#wording, outcome);
  }
}
