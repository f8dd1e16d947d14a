/** How a pipeline's checked rows reach their table. Beam may make any of these requests again, even after a kill. */
import { commit, isAppendOnly, withdraw } from "./batch.ts";
import { checkDeployed } from "./deployed.ts";
import { addMembersOnly } from "./inferred-members.ts";
import { copyToMySql } from "./mysql.ts";
import { appendBatch } from "./stream.ts";

export { stagedLines } from "./lines.ts";
export { queryMySql, stagesInMySql } from "./mysql.ts";
export { runManifestSql } from "./scripts.ts";

export const COMMIT_REQUESTS = {
  checkDeployed,
  isAppendOnly,
  copyToMySql,
  commit,
  withdraw,
  addMembersOnly,
  appendBatch,
};
