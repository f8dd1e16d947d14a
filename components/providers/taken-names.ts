/**
 * Google's provider takes nothing over, so creating a store whose name is taken fails halfway through the deploy. By then
 * the guard has recorded that store as the stack's, and would refuse another name as a move.
 */
import { listOf } from "../../model/suggest.ts";
import type { DatasetPlace, ExistenceChecks, Placement } from "./placement.ts";
import { isKnown } from "./provider.ts";

/** The label of a dataset that says which stack deployed it. */
export const STACK_LABEL = "starform-stack";

interface DatasetContents {
  readonly stack?: string;
  readonly tables: readonly string[];
}

export interface ProjectLookups extends Pick<ExistenceChecks, "datastore"> {
  /** Nothing if there is no such dataset. */
  datasetContents(place: DatasetPlace): Promise<DatasetContents | undefined>;
}

export interface AdoptedStores {
  /** This stack, as `STACK_LABEL` spells it. */
  readonly stack: string;
  /** What the program takes over instead of creating. */
  readonly datasets: readonly string[];
  readonly database: boolean;
}

/** Why the stores that are new to this stack cannot be made. What Google will not say is left to the deploy. */
export async function takenNames(
  before: Placement,
  after: Placement,
  claim: AdoptedStores,
  around: ProjectLookups,
): Promise<string[]> {
  const deployed = datasetsOf(before);
  const datasets = [...datasetsOf(after)]
    .filter(([id, place]) => !deployed.has(id) && isKnown(place))
    .map(async ([id, place]) => {
      const found = await around.datasetContents(place).catch(() => undefined);
      return found && datasetTaken(id, found, claim.datasets.includes(place.dataset), claim.stack);
    });
  const reasons = await Promise.all([...datasets, databaseTaken(before, after, claim, around)]);
  return reasons.filter((reason) => reason !== undefined);
}

function datasetsOf({ bigquery }: Placement): Map<string, DatasetPlace> {
  if (typeof bigquery !== "object") return new Map();
  const { encryptionKeys: _keys, ...places } = bigquery;
  return new Map(Object.values(places).map((place) => [`${place.project}:${place.dataset}`, place]));
}

function datasetTaken(id: string, found: DatasetContents, isAdopted: boolean, stack: string): string | undefined {
  if (found.stack !== undefined && found.stack !== stack) {
    return (
      `The dataset ${id} belongs to the stack ${found.stack}. Give this stack a \`prefix\`, or a project of its own. ` +
      `If that stack is gone, run \`bq update --clear_label ${STACK_LABEL} ${id}\`, and list the dataset and its tables in \`adopt\`.`
    );
  }
  if (isAdopted) return undefined;
  const tables = found.tables.filter((table) => !table.startsWith("_starform")).sort();
  return (
    `The dataset ${id} exists${tables.length > 0 ? `, with ${listOf(tables)}` : ""}, and this stack has no record of it. ` +
    "Give this stack a `prefix`. Or, if no other stack deploys it, list it and the tables to take over in `adopt`."
  );
}

async function databaseTaken(
  before: Placement,
  { datastore }: Placement,
  claim: AdoptedStores,
  around: ProjectLookups,
): Promise<string | undefined> {
  if (datastore?.location === undefined || claim.database || !isKnown(datastore.settings)) return undefined;
  const { project, database } = datastore.settings;
  const last = before.datastore?.settings;
  if (last?.project === project && last.database === database) return undefined;
  if (!(await around.datastore(datastore.settings).catch(() => false))) return undefined;
  return (
    `The project ${project} already has the database ${database}, and this stack did not create it. ` +
    "To use it, if it is in Datastore mode, set `datastore: {create: false}`. " +
    "For a database of its own, give the stack a `prefix`, or set `datastore: {database: NAME}`."
  );
}
