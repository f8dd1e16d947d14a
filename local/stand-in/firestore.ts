import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { DatastoreSettings } from "../../stores/settings.ts";
import { type CompositeIndex, databaseDirectory, indexFile } from "../datastore/indexes.ts";
import { writeAtomically } from "../files.ts";
import { fingerprint } from "../toolchain/install.ts";
import { googleError, type Kind, mismatch } from "./kind.ts";
import { recorded, Records, serversDirectory } from "./recorded.ts";

interface Database {
  project: string;
  name: string;
  deleteProtectionState?: string;
}

interface Index {
  project: string;
  database: string;
  collection: string;
  apiScope: string;
  queryScope: string;
  density?: string;
  skipWait?: boolean;
  fields: { fieldPath: string; order?: string }[];
}

const DATABASE = "firestore-database";
const databaseId = ({ project, name }: Database): string => `projects/${project}/databases/${name}`;

export const isCreated = (servers: string, { project, database: name }: DatastoreSettings): boolean =>
  new Records(DATABASE, servers).get(databaseId({ project, name })) !== undefined;

export const database = recorded<Database>(DATABASE, {
  required: ["project", "locationId", "type"],
  replaces: ["project", "name", "locationId"],
  autoName: "name",
  defaults: ({ project }) => ({ project, deletionPolicy: "ABANDON" }),
  id: databaseId,
  apply({ name }) {
    const problem = mismatch(name, /^(\(default\)|[a-z][a-z0-9-]{2,61}[a-z0-9])$/);
    if (problem) throw googleError(400, `The database id ${problem}`);
  },
  revert({ project, name, deleteProtectionState }) {
    if (deleteProtectionState === "DELETE_PROTECTION_ENABLED")
      throw googleError(400, `Database ${name} has delete protection enabled`);
    rmSync(databaseDirectory(serversDirectory(), { project, database: name }), { recursive: true, force: true });
  },
});

function definitionOf({ collection, queryScope, fields }: Index): CompositeIndex {
  return {
    kind: collection,
    ancestor: queryScope === "COLLECTION_RECURSIVE",
    properties: fields.map(({ fieldPath, order }) => ({
      name: fieldPath === "__name__" ? "__key__" : fieldPath,
      direction: order === "DESCENDING" ? "desc" : "asc",
    })),
  };
}

/** An id made from the definition, so that an identical index collides, as it does in Datastore. */
const keyOf = (index: Index): string => fingerprint(index.apiScope, JSON.stringify(definitionOf(index)));
const fileOf = (index: Index): string => indexFile(databaseDirectory(serversDirectory(), index), keyOf(index));

const instantIndex = recorded<Index>("firestore-index", {
  required: ["project", "collection", "fields"],
  replaces: ["project", "database", "collection", "fields", "apiScope", "queryScope", "density", "multikey", "unique"],
  defaults: ({ project }) => ({ project, database: "(default)", apiScope: "ANY_API", queryScope: "COLLECTION" }),
  id: (index) =>
    `projects/${index.project}/databases/${index.database}/collectionGroups/${index.collection}/indexes/${keyOf(index)}`,
  outputs: (_index, name) => ({ name }),
  apply(index) {
    // Datastore's queries never use an index of another scope.
    if (index.apiScope !== "DATASTORE_MODE_API") return;
    const definition = definitionOf(index);
    const [first, second] = definition.properties;
    if (index.queryScope === "COLLECTION")
      throw googleError(400, "A Datastore index has query scope COLLECTION_GROUP or COLLECTION_RECURSIVE");
    if ((index.density ?? "SPARSE_ALL") !== "SPARSE_ALL")
      throw googleError(400, "A Datastore index has density SPARSE_ALL");
    if (!second && !definition.ancestor && first?.name !== "__key__")
      throw googleError(400, "this index is not necessary");
    writeAtomically(fileOf(index), JSON.stringify(definition));
  },
  revert: (index) => rmSync(fileOf(index), { force: true }),
});

/** A file of this name in a database's folder stands for more entities than Google indexes in 20 minutes. */
export const LARGE_DATABASE_FILE = "large";

export const index: Kind<Index> = {
  ...instantIndex,
  async create(inputs) {
    const created = await instantIndex.create(inputs);
    if (inputs.skipWait || !existsSync(join(databaseDirectory(serversDirectory(), inputs), LARGE_DATABASE_FILE)))
      return created;
    throw new Error("Error waiting to create Index: timeout while waiting for state to become 'done: true'");
  },
};
