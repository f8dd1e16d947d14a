import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

/** Less work than this is over before the heap can grow. A changed flag would only make V8 compile its cached code again. */
const LITTLE = { bytes: 256 * 1024, rows: 2_000 };

let isSet = false;

/**
 * Call it with how much is to be read, or has been, if that is known. Rows die young. Left to itself, V8 still grows the space for new
 * objects by over 100 MB, and lets the old space reach several times what is alive. Now and then it also decides that
 * rows live long, and makes them in the old space, which doubles a load's processor time.
 */
export function keepHeapSmall({ bytes = 0, rows = 0 }: Partial<typeof LITTLE> = LITTLE): void {
  if (isSet || (bytes < LITTLE.bytes && rows < LITTLE.rows)) return;
  isSet = true;
  setFlagsFromString(
    "--semi-space-growth-factor=1 --heap-growing-percent=25 --no-allocation-site-pretenuring --expose-gc",
  );
  // Only a collection sets the next limit.
  runInNewContext("gc()");
}
