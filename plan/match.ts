/** Matches existing columns or tables with the wanted ones, following `renamed_from`. */

export interface Lineage {
  readonly name: string;
  /** Earlier names, newest first. */
  readonly renamedFrom?: readonly string[];
}

/**
 * Maps each wanted name to the existing name that holds its data, if any does.
 *
 * When two names are swapped, the names alone do not show whether the swap has been made. So `deployed` gives the
 * lineages as they were last deployed: a rename that appears there has already happened.
 */
export function matchNames(
  existing: Iterable<string>,
  wanted: readonly Lineage[],
  deployed: readonly Lineage[] = [],
): Map<string, string> {
  const free = new Set(existing);
  const sources = new Map<string, string>();
  const claim = (name: string, source: string | undefined): boolean => {
    if (source === undefined || sources.has(name) || !free.delete(source)) return false;
    sources.set(name, source);
    return true;
  };
  const renamed = wanted.filter(({ renamedFrom }) => renamedFrom?.length);
  const recorded = new Map(renamed.length > 0 ? deployed.map((entry) => [entry.name, namesOf(entry)]) : []);

  // The surest match is a deployed lineage that is the older part of a wanted one. The longest of them claims first.
  const continued = renamed.flatMap((entry) =>
    namesOf(entry).flatMap((source, age, names) =>
      recorded.get(source)?.join() === names.slice(age).join() ? [{ entry, source, length: names.length - age }] : [],
    ),
  );
  for (const { entry, source } of continued.sort((a, b) => b.length - a.length)) claim(entry.name, source);

  // Next come the entries whose `renamed_from` was overwritten with the latest old name, instead of extended by it.
  for (const { name, renamedFrom = [] } of renamed) {
    const done = recorded.get(name) ?? [];
    const isDue = (old: string): boolean => free.has(old) && recorded.has(old) && !done.includes(old);
    if (!done.includes(renamedFrom[0] ?? "")) claim(name, renamedFrom.find(isDue));
  }

  // Where the deployed lineages do not help, a wanted name that does not exist claims one of its earlier names. Another
  // entry may then find its own name taken, so this repeats until nothing more is claimed.
  const takesEarlierName = ({ name, renamedFrom = [] }: Lineage): boolean =>
    !free.has(name) &&
    claim(
      name,
      renamedFrom.find((old) => free.has(old) && !recorded.get(name)?.includes(old)),
    );
  while (renamed.some(takesEarlierName));

  for (const { name } of wanted) claim(name, name);
  return sources;
}

const namesOf = ({ name, renamedFrom = [] }: Lineage): string[] => [name, ...renamedFrom];

export const byName = <T extends { readonly name: string }>(items: readonly T[] = []): Map<string, T> =>
  new Map(items.map((item) => [item.name, item]));
