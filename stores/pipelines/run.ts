import type { Manifest, RunStep } from "../../manifest/manifest.ts";
import { upgradeManifest } from "../../manifest/upgrade.ts";
import { type CheckResult, checkStep } from "../check/index.ts";
import { runScript } from "../bigquery/scripts.ts";
import { asStep } from "../job-scope.ts";
import { whenUnlocked } from "../lock.ts";
import { runMerge } from "../mysql/merge.ts";
import { InputError } from "../../model/errors.ts";
import { needBigQuery } from "../settings.ts";
import { mysqlOf, type SqlStores } from "../sql-stores.ts";

/** What a pipeline counted: the records that it read and rejected, and the rows that it wrote. */
export type Counters = Readonly<Partial<Record<"read" | "accepted" | "rejected", number>>>;

export type StepResult =
  | { readonly kind: "launch"; readonly counters: Counters }
  | { readonly kind: "bigquery"; readonly written: number }
  | { readonly kind: "mysql" }
  | { readonly kind: "check"; readonly result: CheckResult };

export interface RunOptions {
  /** Runs the pipeline to its end. */
  readonly launch: () => Promise<Counters>;
  readonly onNotice?: (message: string) => void;
}

/** Takes the steps that a DAG takes. A failure ends the run, except that a failed check is a result. */
export async function* runSteps(
  deployed: Manifest,
  stores: SqlStores,
  options: RunOptions,
): AsyncGenerator<StepResult> {
  const manifest = upgradeManifest(deployed);
  const bigquery = needBigQuery(stores, "every pipeline writes there");
  if (manifest.mysql && !stores.mysql)
    throw new InputError(`MySQL is turned off, and the pipeline of ${manifest.table} needs it.`);
  const waiting = { onWait: options.onNotice };

  const take = async (step: RunStep): Promise<StepResult> => {
    switch (step.kind) {
      case "launch":
        return { kind: "launch", counters: await options.launch() };
      case "bigquery": {
        const [result] = await whenUnlocked(() => runScript(bigquery.client, step.sql), waiting);
        return { kind: "bigquery", written: Number(result?.written ?? 0) };
      }
      case "mysql": {
        const [result] = await bigquery.client.query(step.loadsQuery);
        const loads = String(result?.loads);
        await whenUnlocked(() => runMerge(mysqlOf(stores).client, manifest.table, step, loads), waiting);
        return { kind: "mysql" };
      }
      case "check":
        return { kind: "check", result: await checkStep(stores, { ...step, table: manifest.table }) };
    }
  };
  for (const step of manifest.steps) yield await asStep("merge", manifest, () => take(step));
}
