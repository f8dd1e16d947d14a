import { InputError } from "../../model/errors.ts";
import { quote } from "../../model/suggest.ts";
import type { TimeGrain } from "../../model/types.ts";

/** The moment that a run is for: `2019-01-01`, `2019-01-01 13:00:00`, ISO 8601 or a Date. UTC unless it says otherwise. */
export type Runtime = string | Date;

const FORMAT = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d)?(\.\d{1,6})?(Z|[+-]\d\d:\d\d)?)?$/;

/** What `{dt}` stands for: a date as it was given, and anything else as `YYYY-MM-DD hh:mm:ss` in UTC. */
export function runtimeText(runtime: Runtime): string {
  const given = runtime instanceof Date ? String(runtime.toJSON()).replace(".000", "") : String(runtime);
  const [, date, clock, seconds = ":00", fraction = "", zone = "Z"] = FORMAT.exec(given) ?? [];
  const local = `${date}T${clock ?? "00:00"}${seconds}`;
  const utc: string | null = new Date(`${local}${zone}`).toJSON();
  // JavaScript's Date reads 30 February as a day in March, so the parsed date is compared with the text.
  if (!date || !utc || !/^(?!0000)\d{4}-/.test(utc) || !new Date(`${local}Z`).toJSON().startsWith(local)) {
    throw new InputError(`The run time ${quote(given)} is not a date. Write it as 2019-01-01 or 2019-01-01 13:00:00.`);
  }
  return clock === undefined ? date : `${utc.slice(0, 10)} ${utc.slice(11, 19)}${fraction}`;
}

const ID_LENGTH: Readonly<Record<TimeGrain, number>> = { YEAR: 4, MONTH: 6, DAY: 8, HOUR: 10 };

/** BigQuery's name for the partition that holds a `runtimeText`. */
export function partitionId(text: string, by: TimeGrain): string {
  return text.replace(/\D/g, "").padEnd(ID_LENGTH.HOUR, "0").slice(0, ID_LENGTH[by]);
}
