/** The end of a batch run: its temporary files become one load, which is committed or replaces a partition. */
import { commitPlan } from "../../model/commit-plan.ts";
import { InputError } from "../../model/errors.ts";
import { LEDGER_TABLE } from "../../model/staging.ts";
import type { Wording } from "../../rows/advice.ts";
import { runCommitPlan } from "../../stores/commit.ts";
import { withRemedy } from "../../stores/load/as-of.ts";
import { emptySnapshot, sourceOfSnapshot } from "../../stores/load/export-time.ts";
import type { Call } from "../protocol.ts";
import type { Engine, Run } from "../run.ts";
import { addInferredMembers, membersFrom, nextMembers } from "./inferred-members.ts";
import { loadFiles } from "./load-jobs.ts";
import { queryMySql } from "./mysql.ts";
import { runManifestSql } from "./scripts.ts";

export interface CommitRequest {
  /** The temporary files of BigQuery's lines. MySQL has been given its own by now. */
  readonly paths: readonly string[];
  readonly rows: number;
  /** A table with no key knows a repeated run by this, and a sync keeps its watermark in it. */
  readonly source: string;
  readonly replacesPartition?: boolean;
}

/**
 * The rows are withdrawn by a request of its own, after Beam has saved this outcome. A retry of `commit` would
 * otherwise find them gone, and report that in place of what really happened.
 */
export interface CommitOutcome {
  readonly refusal?: string;
  readonly mustWithdraw: boolean;
}

/** Whether the table has no key by which a row that comes again could replace itself. */
export const isAppendOnly = ({ pipeline }: Engine): boolean =>
  !pipeline.snapshot && pipeline.rules.uniqueKey.length === 0;

const asParameter: Wording = () => "run it with --allow-delete, or the parameter allow_delete";

/** A repeat finds the load jobs done, and the ledger passes over a load that it has. */
export async function commit(run: Run, request: CommitRequest, call: Call): Promise<CommitOutcome> {
  const { manifest, pipeline, parameters } = run;
  const { paths, rows, replacesPartition } = request;
  if (pipeline.snapshot && rows === 0 && parameters.if_present === "true") return { mustWithdraw: false };
  let isStaged = false;
  let mustWithdraw = false;
  try {
    await loadFiles(run.bigquery, pipeline.staging, paths, `the rows of ${manifest.table}`);
    isStaged = true;
    const members = await nextMembers(call);
    const ending = replacesPartition ? "replacePartition" : "commit";
    await runCommitPlan(commitPlan({ ending, isSnapshot: pipeline.snapshot !== undefined }), {
      hasRows: rows > 0,
      hasInferredMembers: members.length > 0,
      refuseEmpty: () => Promise.reject(emptySnapshot(manifest)),
      validate: () => commitSnapshot(run, request, "validate"),
      addInferredMembers: () => addInferredMembers(run, membersFrom(members, call), call),
      commit: () =>
        pipeline.snapshot ? commitSnapshot(run, request, "commit") : record(run, pipeline.commit, request),
      replacePartition: () => replacePartition(run, rows),
      withdraw: () => (mustWithdraw = true),
    });
    // A sync that found no change has no load to carry its watermark.
    if (rows === 0 && pipeline.sync?.since) await record(run, pipeline.sync.since.record, request);
    return { mustWithdraw };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    // If BigQuery has refused the files, MySQL still has its copy of the rows.
    return { refusal: (withRemedy(error, asParameter) as InputError).message, mustWithdraw: mustWithdraw || !isStaged };
  }
}

const record = (run: Run, sql: string, { rows, source }: CommitRequest): Promise<unknown> =>
  runManifestSql(run, sql, {
    load: ["INT64", run.load],
    staged_at: ["TIMESTAMP", run.startedAt],
    source: ["STRING", source],
    rows: ["INT64", String(rows)],
  });

function commitSnapshot(run: Run, { rows, source }: CommitRequest, script: "validate" | "commit"): Promise<unknown> {
  const { snapshot, sync } = run.pipeline;
  const scripts = run.parameters.allow_delete === "true" ? snapshot?.allowingDelete : snapshot?.strict;
  return runManifestSql(run, scripts?.[script] ?? "", {
    staged_at: ["TIMESTAMP", run.startedAt],
    loads: ["INT64", [run.load]],
    rows: ["INT64", [String(rows)]],
    sources: ["STRING", [(sync ? source : sourceOfSnapshot({ isGiven: run.isDated }, source)) ?? ""]],
    hashes: ["STRING", [""]],
  });
}

const replacePartition = (run: Run, rows: number): Promise<unknown> =>
  runManifestSql(run, run.pipeline.partition?.replace ?? "", {
    load: ["INT64", run.load],
    row_count: ["INT64", String(rows)],
    run_time: ["TIMESTAMP", run.time],
  });

/** This only tidies, because rows that are not committed are never merged. So a refusal here is passed over. */
export async function withdraw(run: Run, request: Pick<CommitRequest, "replacesPartition">): Promise<void> {
  const { withdraw: statements, partition } = run.pipeline;
  const load = { load: ["INT64", run.load] } as const;
  try {
    if (request.replacesPartition && partition) return void (await runManifestSql(run, partition.clear, load));
    // An attempt that was killed may have committed the load, and the retry been refused for another cause.
    if (await isCommitted(run)) return;
    if (statements.mysql) await queryMySql(run, statements.mysql.replace(/%s$/, String(BigInt(run.load))));
    await runManifestSql(run, statements.bigquery, { ...load, staged_at: ["TIMESTAMP", run.startedAt] });
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
  }
}

async function isCommitted(run: Run): Promise<boolean> {
  const { staging, withdraw } = run.pipeline;
  if (!(await run.bigquery.getTable({ ...staging, table: LEDGER_TABLE }))) return false;
  return (await runManifestSql(run, withdraw.isCommitted, { load: ["INT64", run.load] })).length > 0;
}
