/** The only V8 flags that Starform sets. They keep a load under 400 MB; docs/performance.md has the measurements. */
import { setFlagsFromString } from "node:v8";

/** A changed flag makes V8 compile its cached code again, so the commands that read no rows go without. */
const COMMANDS_THAT_READ_ROWS = ["infer", "build", "load", "delete", "erase", "sync"];

export function limitMemoryOf(command: string): void {
  if (!COMMANDS_THAT_READ_ROWS.includes(command)) return;
  // Left to itself, V8 lets the heap reach several times what is alive, which for a fact is its dimensions' keys.
  setFlagsFromString("--heap-growing-percent=25");
  // It also grows the space for new objects by over 100 MB, although rows are garbage almost at once.
  setFlagsFromString("--semi-space-growth-factor=1");
}
