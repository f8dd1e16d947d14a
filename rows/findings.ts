/** What is true of several rows of a load, and is told once. */
import { counted } from "../model/counts.ts";
import type { RowRules } from "../model/row-rules.ts";
import { describeDays, WIDEN_DAYS } from "./keys/calendar.ts";

export interface Finding {
  /** The rows have a day that Day lacks, have no version, or are deletes of an id that no row has. */
  readonly kind: "outside" | "undated" | "unmatched";
  readonly rows: number;
  /** Of days that Day lacks: their column, and the earliest and the latest. */
  readonly column?: string;
  readonly first?: string;
  readonly last?: string;
}

/** Sums findings of the same kind and column. */
export class Findings {
  readonly #sums = new Map<string, Finding>();

  constructor(findings: Iterable<Finding> = []) {
    for (const finding of findings) this.add(finding);
  }

  get all(): Finding[] {
    return [...this.#sums.values()];
  }

  add(finding: Finding): void {
    const id = `${finding.kind} ${finding.column ?? ""}`;
    const known = this.#sums.get(id);
    if (!known) return void this.#sums.set(id, finding);
    const days = [known.first, known.last, finding.first, finding.last].sort();
    this.#sums.set(id, { ...known, rows: known.rows + finding.rows, first: days[0], last: days[3] });
  }

  /** `canBeDated`: whoever started the load could have said when its export was taken. */
  notices(rules: RowRules, { canBeDated }: { readonly canBeDated: boolean }): string[] {
    const sum = (kind: Finding["kind"], column = ""): Finding | undefined => this.#sums.get(`${kind} ${column}`);
    const outside = rules.keys.flatMap((key) => {
      const found = key.kind === "calendar" && sum("outside", key.column);
      return found && key.days ? outsideNotice(found, describeDays(key.days)) : [];
    });
    const [undated, unmatched] = [sum("undated"), sum("unmatched")];
    return [
      ...outside,
      ...(undated ? [undatedNotice(undated, rules, canBeDated)] : []),
      ...(unmatched ? [unmatchedNotice(unmatched)] : []),
    ];
  }
}

function outsideNotice({ column, rows, first, last }: Finding, days: string): string {
  const which = first === last ? `is ${first}` : `lies between ${first} and ${last}`;
  return `In ${counted(rows, "row")}, ${column} ${which}, outside ${days}. Its columns are NULL there. ${WIDEN_DAYS}.`;
}

function undatedNotice({ rows }: Finding, { columns, version }: RowRules, canBeDated: boolean): string {
  const canStamp = columns.some(({ name, type }) => name === version?.field && type === "TIMESTAMP");
  const remedy = !canStamp
    ? "Give each row its version"
    : canBeDated
      ? 'Say when the export was taken, or give the table "track" or "snapshot"'
      : 'Give each row its version, or the table "track" or "snapshot"';
  const lack = `${counted(rows, "row")} ${rows === 1 ? "has" : "have"} no ${version?.field}`;
  return `${lack}, and so the oldest version: history keeps only the last such row of a key. ${remedy}.`;
}

const unmatchedNotice = ({ rows }: Finding): string =>
  `${counted(rows, "delete")} ${rows === 1 ? "names an id" : "name ids"} that no row has.`;
