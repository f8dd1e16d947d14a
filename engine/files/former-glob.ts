/**
 * Up to version 0.2.0, a pipeline matched its pattern by Beam's rules, and so skipped files that it now finds. The
 * ledger's loads from that time say nothing of those files.
 */

const FORMER_WILDCARD = /[*?[]/;

/** The function takes a file that the pattern matches now, and tells whether that version read it too. */
export function formerMatcher(pattern: string): (path: string) => boolean {
  if (FORMER_WILDCARD.test(pattern)) {
    const expression = new RegExp(`^${pattern.replace(/\*\*|\[!?\]?[^\]]*\]|./gs, asExpression)}$`, "s");
    return (path) => expression.test(path);
  }
  // A folder gave only its own files and those of its `k=v` folders.
  const folder = pattern.replace(/\/*$/, "/");
  const isPartition = (name: string): boolean => name.includes("=");
  return (path) =>
    path === pattern ||
    (path.startsWith(folder) && path.slice(folder.length).split("/").slice(0, -1).every(isPartition));
}

/** Beam has no `{a,b}`, and keeps the slashes on both sides of `**`. */
function asExpression(token: string): string {
  if (token === "**") return ".*";
  if (token === "*") return "[^/\\\\]*";
  if (token === "?") return ".";
  if (token.length === 1) return token.replace(/[^\w/]/, "\\$&");
  return `[${token
    .slice(1, -1)
    .replace(/[\\\]^]/g, "\\$&")
    .replace(/^!/, "^")}]`;
}
