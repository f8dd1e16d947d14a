/** The little of a user's SQL that can be told without a parser. */

const COMMENT = String.raw`(?:--|#)[^\n]*|/\*[^]*?(?:\*/|$)`;
const QUOTED = ["'''", '"""', "'", '"', "`"]
  .map((quote) => String.raw`${quote}(?:\\[^]?|[^\\])*?(?:${quote}|$)`)
  .join("|");
const TOKENS = new RegExp(`(${COMMENT}|;)|${QUOTED}|\\S`, "g");

/** Without the semicolon and comments that may follow it. */
export function withoutEnding(sql: string): string {
  let end = 0;
  for (const { 0: token, 1: ignorable, index } of sql.matchAll(TOKENS)) {
    if (ignorable === undefined) end = index + token.length;
  }
  return sql.slice(0, end);
}

/** Whether the character at `offset` lies inside a string or a comment. A name in backticks is neither. */
export function isInStringOrComment(sql: string, offset: number): boolean {
  const around = [...sql.matchAll(TOKENS)].find(
    ({ 0: token, index }) => index < offset && offset < index + token.length,
  );
  return around !== undefined && !around[0].startsWith("`");
}

/** Whether it is one statement, which begins as a query does. */
export function isSelect(sql: string): boolean {
  const tokens = [...withoutEnding(sql).matchAll(TOKENS)];
  const first = tokens.find(({ 1: ignorable }) => ignorable === undefined);
  return (
    /^(?:\(|(?:SELECT|WITH|FROM)(?![\w./-]))/i.test(sql.slice(first?.index)) && !tokens.some(([token]) => token === ";")
  );
}
