import { quote } from "../../model/suggest.ts";
import { hasTable } from "../../model/traits.ts";
import type { Entry, Model } from "../../model/types.ts";
import { circleThrough } from "../../model/upstream.ts";
import type { DeclaredEntry } from "../table.ts";

/** Tables whose SQL reads one another would each wait for the other. A circle is reported once. */
export function checkCircles(declared: readonly DeclaredEntry<Entry>[], model: Model): void {
  const reported = new Set<Entry>();
  for (const { entry, place } of declared) {
    const circle = hasTable(entry) && !reported.has(entry) ? circleThrough(model, entry) : undefined;
    if (!circle || !entry.source) continue;
    for (const member of circle) reported.add(member);
    const route = circle.map(({ table }) => quote(table)).join(", which reads ");
    const message = `The SQL goes in a circle: ${quote(entry.table)} reads ${route}.`;
    const remedy = "None of them can run first. Take one table's name out of another's SQL.";
    place.at("source").at(entry.source.kind).error("invalid-source", message, remedy);
  }
}
