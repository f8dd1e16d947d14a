/**
 * A migration does not rewrite Datastore's entities. It only reports those that still hold a renamed or dropped column,
 * or belong to a dropped table.
 */
import { isStaged } from "../../model/traits.ts";
import type { Migration } from "../../plan/migration.ts";
import { matchNames } from "../../plan/match.ts";
import { readRecord } from "../../plan/record.ts";
import { DatastoreClient } from "../datastore/client.ts";
import type { DatastoreSettings } from "../settings.ts";

/**
 * The count stops at this many entities. An unindexed property can be counted only by reading each entity, and each
 * read is billed.
 */
const MOST_READ = 10_000;

export async function describeEntities(settings: DatastoreSettings, migration: Migration): Promise<string[]> {
  const client = new DatastoreClient(settings);
  const [before, after] = [readRecord(migration.before).model, readRecord(migration.after).model];
  const notes: string[] = [];
  for (const entry of migration.entries) {
    const old = before.dimensions.find(({ table }) => table === entry.before?.name);
    const now = after.dimensions.find(({ table }) => table === entry.after?.name);
    if (!old || (now && !isStaged(old))) continue;
    const names = old.fields.map(({ name }) => name);
    const heirs = new Map([...matchNames(names, now?.fields ?? [], old.fields)].map(([heir, name]) => [name, heir]));
    const changed = now ? names.filter((name) => heirs.get(name) !== name) : [];
    if (now && changed.length === 0) continue;

    const counts = new Map(changed.map((name) => [name, 0]));
    let read = 0;
    for await (const page of client.pages(old.name)) {
      for (const name of changed)
        counts.set(
          name,
          (counts.get(name) ?? 0) + page.filter((entity) => Object.hasOwn(entity.properties, name)).length,
        );
      if ((read += page.length) >= MOST_READ) break;
    }
    const entities = (count: number): string =>
      `${read >= MOST_READ ? "At least " : ""}${count} ${old.name} ${count === 1 ? "entity" : "entities"} in Datastore`;
    if (!now && read > 0) notes.push(`${entities(read)}: kept, although the table ${old.table} is gone.`);
    for (const [name, count] of counts) {
      if (count === 0) continue;
      const heir = heirs.get(name);
      const isReused = now?.fields.some((field) => field.name === name);
      let fate = heir
        ? `\`sync\` reads it as ${heir} for as long as \`renamed_from\` stays in the file.`
        : "`sync` no longer reads it.";
      if (isReused)
        fate = `That name now means another column, and \`sync\` reads it as that one. Move the values to ${heir} before the next \`sync\`.`;
      notes.push(`${entities(count)} still ${count === 1 ? "has" : "have"} the property ${name}. ${fate}`);
    }
  }
  return notes;
}
