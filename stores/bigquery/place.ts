import type { Datasets } from "../../sql/names.ts";
import type { BigQueryClient } from "./client.ts";

/** Where a warehouse is in BigQuery. */
export interface BigQueryPlace {
  readonly client: BigQueryClient;
  readonly datasets: Datasets;
}
