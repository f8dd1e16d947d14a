import { LOCK_NAME } from "../../sql/mysql/lock.ts";
import { LEASE_SECONDS } from "../../model/staging.ts";
import type { LockPart } from "../store.ts";
import type { MySqlClient } from "./client.ts";
import type { MySqlSession } from "./session.ts";

const PING_EVERY_MS = (LEASE_SECONDS * 1000) / 4;

/**
 * MySQL frees the lock when its connection ends. The server ends a connection that falls silent, so the holder keeps
 * pinging.
 */
export async function lockParts(client: MySqlClient): Promise<LockPart[]> {
  const opened = Promise.withResolvers<MySqlSession>();
  const released = Promise.withResolvers<undefined>();
  const closed = client
    .session(async (session) => {
      await session.execute(`SET SESSION wait_timeout = ${LEASE_SECONDS}`);
      opened.resolve(session);
      await released.promise;
      await session.execute(`DO RELEASE_LOCK(${LOCK_NAME})`);
    })
    .catch(opened.reject);
  const session = await opened.promise;
  let ping: NodeJS.Timeout | undefined;

  const part = {
    isHeld: false,
    async tryToTake(): Promise<string | undefined> {
      const [result] = await session.query(`SELECT GET_LOCK(${LOCK_NAME}, 1) AS taken`);
      if (Number(result?.taken) !== 1) return "another connection to MySQL";
      part.isHeld = true;
      ping = setInterval(() => session.execute("DO 0").catch(() => (part.isHeld = false)), PING_EVERY_MS);
      return undefined;
    },
    async release(): Promise<void> {
      clearInterval(ping);
      part.isHeld = false;
      released.resolve(undefined);
      await closed;
    },
  };
  return [part];
}
