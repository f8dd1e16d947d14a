/** Day and Time keys, from a row's moment. */
import type { CalendarRule } from "../../model/row-rules.ts";
import { quote } from "../../model/suggest.ts";
import { Refusal } from "../values/index.ts";
import { wallClock } from "../values/zones.ts";

type Days = NonNullable<CalendarRule["days"]>;

export const WIDEN_DAYS = 'Widen its generator with "from" or "to", and deploy';

export const describeDays = ({ table, from, to }: Days): string => `${table}, which runs from ${from} to ${to}`;

/** Takes a checked TIMESTAMP, DATETIME, DATE or TIME. Only the first is moved to the zone. */
export function calendarKey({ by, form }: CalendarRule, timeZone?: string): (moment: string) => string | Refusal {
  const toLocal = timeZone === undefined ? undefined : wallClock(timeZone);
  return (moment) => {
    const local = toLocal && moment.endsWith("Z") ? toLocal(moment) : moment;
    const hasDay = local[4] === "-";
    if (by === "day") {
      if (!hasDay) return new Refusal(`${quote(moment)} has no day`);
      return form === "date" ? local.slice(0, 10) : local.slice(0, 4) + local.slice(5, 7) + local.slice(8, 10);
    }
    const clock = hasDay ? local.slice(11) : local;
    if (clock === "") return new Refusal(`${quote(moment)} has no time of day`);
    const [hours, minutes, seconds] = [
      clock.slice(0, 2),
      clock.slice(3, 5),
      by === "second" ? clock.slice(6, 8) : "00",
    ];
    if (form === "time") return `${hours}:${minutes}:${seconds}`;
    if (form === "time_key") return String(Number(hours + minutes + seconds));
    const minuteOfDay = Number(hours) * 60 + Number(minutes);
    return String(form === "minute_of_day" ? minuteOfDay : minuteOfDay * 60 + Number(seconds));
  };
}

/** The day of a key, as a date, if the Day dimension does not have it. */
export function dayOutside(days: Days, form: string, key: string): string | undefined {
  const day =
    form === "date" ? key.slice(0, 10) : `${key.slice(0, -4).padStart(4, "0")}-${key.slice(-4, -2)}-${key.slice(-2)}`;
  return day.length === 10 && day >= days.from && day <= days.to ? undefined : day;
}
