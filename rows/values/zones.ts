/** Between a zone's wall clock and UTC. */

const DAY = 86_400_000;
const MOST_REMEMBERED = 50_000;

/**
 * The function takes a local time, counted as if it were UTC, and gives each offset from UTC that the zone had when
 * its clocks showed that: none in an hour that it skipped, and two in one that it repeated. All are in milliseconds.
 */
export function zoneOffsets(timeZone: string): (local: number) => number[] {
  const offsetAt = offsetsOf(timeZone);
  // Intl is slow, so it is asked about a time itself only near a change of the clocks.
  const aroundDay = new Map<number, number[]>();
  return (local) => {
    const day = Math.floor(local / DAY);
    let offsets = aroundDay.get(day);
    if (!offsets) {
      offsets = [...new Set([offsetAt((day - 1) * DAY), offsetAt((day + 2) * DAY)])];
      if (aroundDay.size < MOST_REMEMBERED) aroundDay.set(day, offsets);
    }
    return offsets.length === 1 ? offsets : offsets.filter((offset) => offsetAt(local - offset) === offset);
  };
}

/** Takes a checked TIMESTAMP, and gives the DATETIME that the zone's clocks showed then, to the second. */
export function wallClock(timeZone: string): (timestamp: string) => string {
  const offsetAt = offsetsOf(timeZone);
  const steady = new Map<number, number | undefined>();
  return (timestamp) => {
    const moment = Date.parse(`${timestamp.slice(0, 19)}Z`);
    const day = Math.floor(moment / DAY);
    if (!steady.has(day) && steady.size < MOST_REMEMBERED) {
      const offset = offsetAt(day * DAY);
      steady.set(day, offset === offsetAt((day + 1) * DAY) ? offset : undefined);
    }
    return new Date(moment + (steady.get(day) ?? offsetAt(moment))).toISOString().slice(0, 19);
  };
}

function offsetsOf(timeZone: string): (moment: number) => number {
  // Intl takes longer to start than a small load takes to read.
  if (timeZone === "UTC") return () => 0;
  const format = new Intl.DateTimeFormat("en", { timeZone, timeZoneName: "longOffset" });
  return (moment) => {
    const [, sign, hours = 0, minutes = 0, seconds = 0] =
      /GMT([+-])(\d+):(\d+)(?::(\d+))?/.exec(format.format(moment)) ?? [];
    return (sign === "-" ? -1000 : 1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
  };
}
