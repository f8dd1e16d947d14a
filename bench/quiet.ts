import { cpus } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";

const LOOK_MS = 100;
const LONGEST_WAIT_MS = 10_000;
/** Of one core. */
const MOST_BUSY = 0.25;

const busyMs = (): number => cpus().reduce((sum, { times }) => sum + times.user + times.sys, 0);

/** A server goes on purging and flushing after a run has ended, and the next run would pay for that. */
export async function untilQuiet(): Promise<void> {
  for (const end = performance.now() + LONGEST_WAIT_MS; performance.now() < end;) {
    const before = busyMs();
    await sleep(LOOK_MS);
    if (busyMs() - before <= MOST_BUSY * LOOK_MS) return;
  }
}
