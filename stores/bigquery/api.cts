// This file is CommonJS, because in an ES module this default export would stand for the whole file, not for its
// namespace.
export type { default as Api } from "@google-cloud/bigquery/build/src/types.js";
