import type { Row } from "../../model/types.ts";
import type { BigQueryClient, QueryOptions } from "./client.ts";
import { bigQuerySays } from "./errors.ts";

/**
 * Runs a script that starts by making the bookkeeping tables. IF NOT EXISTS does not cover two scripts that make
 * one at the same moment, and the loser has done nothing else yet.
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
