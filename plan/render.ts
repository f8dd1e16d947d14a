import type { StoreName } from "../model/types.ts";
import { type Change, CHANGE_CLASSES, type ChangeClass, isRefused, needsMigrate, type Statement } from "./change.ts";

const STORE_NAMES: Readonly<Record<StoreName, string>> = {
  bigquery: "BigQuery",
  mysql: "MySQL",
  datastore: "Datastore",
};
const GRAVEST_FIRST = CHANGE_CLASSES.toReversed();
const NO_CHANGES = "No changes.";

const storesOf = (change: Change): string => change.stores.map((store) => STORE_NAMES[store]).join(", ");
const downstreamLine = ({ downstream }: Change): string | undefined =>
  downstream && `Downstream, by SQL: ${downstream.join(", ")}.`;
const byGravity = (changes: readonly Change[]): Change[] =>
  GRAVEST_FIRST.flatMap((level) => changes.filter((change) => change.class === level));

/** Lists each statement once, although several changes may share it. */
function statementsOf(changes: readonly Change[]): Statement[] {
  const lists = new Set(changes.filter((change) => !isRefused(change)).map((change) => change.statements));
  return [...new Map([...lists].flat().map((statement) => [statement.store + statement.sql, statement])).values()];
}

function tally(changes: readonly Change[]): string {
  const count = (level: ChangeClass): number => changes.filter((change) => change.class === level).length;
  return GRAVEST_FIRST.filter(count)
    .map((level) => `${count(level)} ${level}`)
    .join(", ");
}

function nextStep(changes: readonly Change[]): string {
  if (changes.some(isRefused)) return "Nothing can be deployed until the refused changes are put right.";
  if (changes.some(needsMigrate)) return "Run `starform migrate`, then `pulumi up`.";
  return changes.some((change) => change.class === "safe")
    ? "`pulumi up` makes them in place."
    : "There is nothing to deploy.";
}

/** Says how many changes each class has, and what to do next. */
export const renderVerdict = (changes: readonly Change[]): string => `${tally(changes)}. ${nextStep(changes)}`;

/** Renders a plan for a terminal. */
export function renderText(changes: readonly Change[], options: { readonly statements?: boolean } = {}): string {
  if (changes.length === 0) return NO_CHANGES;
  const margin = " ".repeat(15);
  const blocks = [...Map.groupBy(changes, (change) => change.table)].map(([table, own]) => {
    const lines = byGravity(own).flatMap((change) => [
      `  ${change.class.padEnd(12)} ${change.summary}${change.stores.length > 0 ? ` (${storesOf(change)})` : ""}`,
      ...[change.reason, change.remedy, downstreamLine(change)].flatMap((line) => (line ? margin + line : [])),
    ]);
    const sql = options.statements
      ? statementsOf(own).map(({ store, sql: text }) => `${STORE_NAMES[store]}> ${text};`)
      : [];
    return [
      table,
      ...lines,
      ...sql.flatMap((text) => text.split("\n").map((line, index) => (index === 0 ? "    " : "      ") + line)),
    ].join("\n");
  });
  // Control characters in users' text, such as a backfill or a name found in a store, must not reach the terminal.
  return blocks.join("\n\n").replace(/(?!\n)\p{Cc}/gu, "\uFFFD");
}

export function renderJson(changes: readonly Change[]): string {
  const entries = changes.map(
    ({ table, column = null, class: level, summary, kind, stores, reason, remedy = null, downstream, statements }) => ({
      table,
      column,
      class: level,
      summary,
      kind,
      stores,
      reason,
      remedy,
      downstream,
      statements,
    }),
  );
  return JSON.stringify({ version: 1, changes: entries }, null, 2);
}

/**
 * Renders a plan for a pull request. To stay within `limit` characters it leaves out the statements, and then the
 * mildest changes.
 */
export function renderMarkdown(
  changes: readonly Change[],
  { limit = Infinity }: { readonly limit?: number } = {},
): string {
  const title = "### Schema changes";
  if (changes.length === 0) return `${title}\n\n${NO_CHANGES}`;
  const head = `${title}\n\n${renderVerdict(changes)}\n\n| Class | Table | Change | Stores | Why |\n|---|---|---|---|---|`;
  const rows = byGravity(changes).map((change) => {
    const level = change.class === "refused" || change.class === "destructive" ? `**${change.class}**` : change.class;
    const why = [change.reason, change.remedy, downstreamLine(change)]
      .flatMap((line) => (line ? plain(line) : []))
      .join("<br>");
    return `\n| ${[level, plain(change.table), plain(change.summary), storesOf(change), why].join(" | ")} |`;
  });
  const table = head + rows.join("");
  const whole = table + sqlSection(statementsOf(changes));
  if (whole.length <= limit) return whole;

  const note = (hidden: number): string =>
    `\n\n${hidden > 0 ? `${hidden} more changes and the` : "The"} statements are left out. Run \`starform plan\` to see everything.`;
  let text = head;
  let shown = 0;
  for (const row of rows) {
    if (text.length + row.length + note(rows.length).length > limit) break;
    text += row;
    shown++;
  }
  return (text + note(rows.length - shown)).slice(0, limit);
}

function sqlSection(statements: readonly Statement[]): string {
  if (statements.length === 0) return "";
  const sql = statements.map(({ store, sql: text }) => `-- ${STORE_NAMES[store]}\n${text};`).join("\n\n");
  const fence = "`".repeat((sql.match(/`+/g) ?? []).reduce((longest, run) => Math.max(longest, run.length), 2) + 1);
  return `\n\n<details><summary>Statements</summary>\n\n${fence}sql\n${sql}\n${fence}\n\n</details>`;
}

/**
 * Escapes text so that it cannot become markup, a link, a mention or a table cell. A code span of plain words is left
 * as it is.
 */
function plain(text: string): string {
  return text.replace(/`[\w .:<>[\]-]+`|[\\`*_~|<>[\]&!#$@\p{Cc}]|:(?=\S)|(?<=www)\./giu, (found, at: number) => {
    if (found.length > 1 || (found === "_" && /^[a-z0-9]_[a-z0-9]$/i.test(text.slice(Math.max(at - 1, 0), at + 2))))
      return found;
    // GitHub decodes entities before it looks for mentions and references, so @ and # also need a zero-width space
    // after them.
    return /\p{Cc}/u.test(found) ? " " : `&#${found.charCodeAt(0)};${"@#".includes(found) ? "&#8203;" : ""}`;
  });
}
