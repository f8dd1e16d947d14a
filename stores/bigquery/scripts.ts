import type { Row } from "../../model/types.ts";
import type { BigQueryClient, QueryOptions } from "./client.ts";
import { bigQuerySays } from "./errors.ts";

/**
 * Runs a script that starts by making the bookkeeping tables. If two scripts make one at the same moment, one fails in
 * spite of IF NOT EXISTS. That one has done nothing else yet, so it is run again.
 */
export async function runScript(client: BigQueryClient, sql: string, options?: QueryOptions): Promise<Row[]> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await client.query(sql, options);
    } catch (error) {
      if (attempt === 3 || !bigQuerySays(error, "alreadyExists")) throw error;
    }
  }
}
