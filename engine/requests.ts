/** All that Python may ask of the engine, by name. */
import { check, learn } from "./check.ts";
import { COMMIT_REQUESTS } from "./commit/index.ts";
import { ENTITY_REQUESTS } from "./entities/index.ts";
import { FILE_REQUESTS } from "./files/index.ts";
import { indexMembers, listLookups } from "./members.ts";
import type { Call } from "./protocol.ts";
import { exportableQuery, renderQuery } from "./query.ts";
import { readRecords } from "./read.ts";
import type { Run } from "./run.ts";
import { describeFindings, judgeBadRows } from "./verdict.ts";

/** `args` are the request's JSON, and the result must be JSON too. Beam may make any request again. */
export type Handler = (run: Run, args: never, call: Call) => unknown;

export const REQUESTS: Readonly<Record<string, Handler>> = {
  renderQuery,
  exportableQuery,
  ...FILE_REQUESTS,
  ...ENTITY_REQUESTS,
  readRecords,
  listLookups,
  indexMembers,
  learn,
  check,
  judgeBadRows,
  describeFindings,
  ...COMMIT_REQUESTS,
};
