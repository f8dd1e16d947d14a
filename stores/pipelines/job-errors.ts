/** Finds the cause of a failed job in what Dataflow reports. */

const LOGGED_MESSAGE = /"message":("(?:[^"\\]|\\["\\/bfnrt]|\\u[\da-f]{4})*")/gi;
const LAUNCHER_VERDICT = /^(python\S* failed with exit status|Template launch failed)/m;

/** Finds the text of the last InputError that the pipeline raised. */
export function refusalIn(texts: readonly string[]): string | undefined {
  return /^[^]*\.InputError: ([^]*?)(?: \[while running|\0|$)/.exec(texts.join("\0"))?.[1]?.trim();
}

/**
 * Finds the traceback that ended the launcher, if one did. The launcher's log is a machine's console, in which each
 * line that Python printed is the `message` of a JSON object.
 */
export function launcherOutput(log: string): string[] {
  const printed = [...log.replaceAll("\t", " ").matchAll(LOGGED_MESSAGE)].map(([, text = ""]) => JSON.parse(text));
  const text = printed.length > 0 ? printed.join("\n") : log;
  const start = text.lastIndexOf("Traceback (most recent call last):");
  if (start < 0) return [];
  const [traceback = ""] = text.slice(start).split(LAUNCHER_VERDICT, 1);
  return [traceback.trim()];
}
