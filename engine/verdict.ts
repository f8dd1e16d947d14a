/** What is said of a run's records as a whole, once all have been checked. */
import { counted, formatCount } from "../model/counts.ts";
import { InputError } from "../model/errors.ts";
import { type Finding, Findings } from "../rows/findings.ts";
import { REJECT_NOTE } from "../rows/rejects.ts";
import type { RowProblem } from "../rows/values/index.ts";
import { hasBadRows, refusedSnapshot } from "../sql/snapshot.ts";
import type { RecordPlace } from "./batch.ts";
import type { Run } from "./run.ts";

interface BadRows {
  readonly count: number;
  /** The dead letters of the first few. */
  readonly letters: readonly string[];
  /** The path or the pattern of the files that hold them all. */
  readonly files: string;
}

/** Refuses a run that has more bad records than it may. */
export function judgeBadRows({ manifest, pipeline }: Run, { count, letters, files }: BadRows): void {
  const most = pipeline.snapshot ? 0 : pipeline.maxBadRows;
  if (count <= most) return;
  const outcome = pipeline.snapshot
    ? refusedSnapshot(manifest, [hasBadRows(count)]).join("")
    : `${counted(count, "bad row")} ${count === 1 ? "is" : "are"} more than max_bad_rows allows (${formatCount(most)}), so nothing was written.`;
  throw new InputError([...letters.flatMap(describeLetter), `${outcome} See ${files}`].join("\n"));
}

function describeLetter(letter: string): string[] {
  const note = (JSON.parse(letter) as Record<typeof REJECT_NOTE, RecordPlace & { problems: RowProblem[] }>)[
    REJECT_NOTE
  ];
  const place = note.file === undefined ? (note.entity ?? "A row") : `${note.file}, line ${note.line}`;
  return note.problems.map(({ column, reason }) => `${place}${column && `, column ${column}`}: ${reason}.`);
}

export const describeFindings = (
  { pipeline }: Run,
  { findings }: { readonly findings: readonly Finding[] },
): string[] => new Findings(findings).notices(pipeline.rules, { canBeDated: false });
