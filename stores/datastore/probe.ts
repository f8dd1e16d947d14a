import { status } from "@grpc/grpc-js";
import type { DatastoreSettings } from "../settings.ts";

export const PROBED_KIND = "StarformProbe";

/** It costs one read, and throws if Datastore fails for any other cause, such as a missing permission. */
export async function databaseExists(settings: DatastoreSettings): Promise<boolean> {
  const { DatastoreClient, DatastoreError } = await import("./client.ts");
  try {
    await new DatastoreClient(settings).lookup([{ path: [{ kind: PROBED_KIND, name: "never written" }] }]);
    return true;
  } catch (error) {
    if (!(error instanceof DatastoreError)) throw error;
    if (error.code === status.NOT_FOUND) return false;
    // A database in Firestore's native mode exists, although it refuses Datastore's API.
    if (error.code === status.FAILED_PRECONDITION && /native mode/i.test(error.message)) return true;
    throw error;
  }
}
