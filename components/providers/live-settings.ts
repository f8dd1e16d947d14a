import { Readable } from "node:stream";
import type { dynamic } from "@pulumi/pulumi";
import { liveSpellings } from "../../sql/bigquery/live-spelling.ts";
import { isApiOff } from "./existence.ts";
import { isKnown } from "./provider.ts";
import { DATASET_SETTINGS, type FoundSettings, keyOf, type DatasetOrTable, TABLE_SETTINGS } from "./settings-kept.ts";
import { TableReads } from "./table-reads.ts";

interface Props {
  /** A list of places, as JSON. It is absent in a refresh, and unknown in some first previews. */
  readonly places?: string;
  readonly found: FoundSettings;
}

const CONCURRENT_REQUESTS = 16;

export const provider = {
  async read(id: string, { places, found }: Props): Promise<dynamic.ReadResult<Props>> {
    if (places === undefined || !isKnown(places)) return { id, props: { found } };
    return { id, props: { found: await settingsAt(JSON.parse(places) as DatasetOrTable[]) } };
  },
};

async function settingsAt(places: readonly DatasetOrTable[]): Promise<FoundSettings> {
  const found: Required<FoundSettings> = { datasets: {}, tables: {} };
  const clients = new Map<string, TableReads>();

  async function read(place: DatasetOrTable): Promise<void> {
    const { project, dataset, table } = place;
    // Only a job needs a location.
    const client = clients.get(project) ?? new TableReads({ project, location: "" });
    clients.set(project, client);
    if (table === undefined) {
      const live = await client.getDataset(dataset);
      if (live) found.datasets[keyOf(place)] = settingsOf(live, DATASET_SETTINGS);
    } else {
      const live = await client.reuseTable({ dataset, table });
      const columns = liveSpellings(live?.schema?.fields ?? []);
      if (live) found.tables[keyOf(place)] = { ...settingsOf(live, TABLE_SETTINGS), columns };
    }
  }

  try {
    await Readable.from(places).forEach(read, { concurrency: CONCURRENT_REQUESTS });
  } catch (error) {
    if (!isApiOff(error)) throw error;
  }
  return found;
}

const settingsOf = <Resource, Name extends keyof Resource>(
  live: Resource,
  names: readonly Name[],
): Pick<Resource, Name> =>
  Object.fromEntries(names.filter((name) => live[name]).map((name) => [name, live[name]])) as Pick<Resource, Name>;
