import { isStaged } from "../model/traits.ts";
import { type Change, type ChangeKind, isRefused, mergeChanges, needsMigrate } from "./change.ts";
import type { ContentsQuestion } from "./contents.ts";
import { compareDatastore } from "./datastore.ts";
import { withDownstream } from "./downstream.ts";
import type { LiveLayout, EntryTables, Layout } from "./layout.ts";
import { concernsEntities, remadeIfUnused, remakeSteps } from "./remake.ts";
import { statementsOf, type MigrationStep } from "./step.ts";
import { dropSteps, PHASES, type PhasedSteps, tableSteps } from "./table-steps.ts";
import { compareTable, type TableWork } from "./compare-table.ts";
import { type ListedTables, matchTables, type PlanOptions } from "./match-tables.ts";

export interface Plan {
  readonly changes: readonly Change[];
  readonly tables: readonly TableWork[];
  /** The entries that `migrate` has work on. */
  readonly migrated: readonly { readonly work: TableWork; readonly steps: PhasedSteps }[];
  readonly dropped: readonly ListedTables[];
  /** The deployed entries that are made anew, or dropped, only because they have never held a row. */
  readonly unused: readonly EntryTables[];
  /** The entries whose rows could change this plan. Pass the answers as `PlanOptions.contents`, and plan again. */
  readonly questions: readonly ContentsQuestion[];
}

/**
 * The class of these kinds of change depends on the table's rows. So does every refusal, since an unused table can be
 * remade.
 */
const DEPENDS_ON_ROWS: readonly ChangeKind[] = ["snapshot", "missing", "deleted-field", "version-field"];

/** Classifies everything that it takes to get from the tables that were found to the wanted ones. */
export function planChanges(found: LiveLayout, wanted: Layout, options: PlanOptions = {}): Change[] {
  // An unfinished migration leaves tables half changed, so comparing them would mislead.
  return found.unfinished === undefined
    ? withDownstream(makePlan(found, wanted, options).changes, wanted.model)
    : [unfinished(found.unfinished)];
}

/** The deployed entries whose rows could change the plan. Most plans have none. */
export const questionsAbout = (found: LiveLayout, wanted: Layout, options: PlanOptions): readonly ContentsQuestion[] =>
  found.unfinished === undefined ? makePlan(found, wanted, options).questions : [];

export function makePlan(found: LiveLayout, wanted: Layout, options: PlanOptions): Plan {
  const { kept, dropped, unlisted, changes: leftovers } = matchTables(found, wanted, options);
  const { previous: deployed } = options;
  const tables = kept.map((match) => {
    const contents = match.previous && options.contents?.get(match.previous.model.table);
    return remadeIfUnused(compareTable(match, { layout: wanted, deployed, contents }), contents, deployed?.datasets);
  });

  const inUse = new Set(tables.map(({ live }) => live.name.toLowerCase()));
  const migrated = tables
    .filter(({ changes }) => changes.some(needsMigrate))
    .map((work, position) => ({
      work,
      steps:
        remakeSteps(work) ?? tableSteps(work, inUse.has(work.wanted.model.table.toLowerCase()) ? position : undefined),
    }));

  const steps = new Map<string, readonly MigrationStep[]>([
    ...migrated.map(({ work, steps }) => [work.wanted.model.table, PHASES.flatMap((phase) => steps[phase])] as const),
    ...dropped.map((tables) => [tables.name, dropSteps(tables)] as const),
  ]);
  const statements = new Map([...steps].map(([table, list]) => [table, list.flatMap(statementsOf)]));
  const changes = mergeChanges([
    ...tables.flatMap((work) => work.changes),
    ...leftovers,
    ...compareDatastore(options.previous, wanted),
  ]).map((change) => (needsMigrate(change) ? { ...change, statements: statements.get(change.table) ?? [] } : change));
  const unused = [
    ...tables.flatMap((work) => (work.remade && work.previous) ?? []),
    ...unlisted.filter(({ model }) => dropped.some(({ name }) => name === model.table)),
  ];
  return { changes, tables, migrated, dropped, unused, questions: questionsOf(tables, unlisted) };
}

/** Generated dimensions are never asked about, because they have had rows since their first deploy. */
function questionsOf(tables: readonly TableWork[], unlisted: readonly EntryTables[]): ContentsQuestion[] {
  const edited = tables.flatMap(({ previous, changes }) =>
    previous && changes.some((change) => isRefused(change) || DEPENDS_ON_ROWS.includes(change.kind))
      ? { deployed: previous, aboutEntities: changes.some(concernsEntities) }
      : [],
  );
  return [...edited, ...unlisted.map((deployed) => ({ deployed, aboutEntities: false }))].filter(({ deployed }) =>
    isStaged(deployed.model),
  );
}

const unfinished = (id: string): Change => ({
  class: "migrate",
  kind: "unfinished",
  table: "*",
  stores: [],
  summary: `Finish the migration ${id}`,
  reason: "It was begun and has not finished, so some tables may be half changed.",
  remedy: `Run \`starform migrate\` again, or undo it with \`starform restore ${id}\`.`,
  statements: [],
});
