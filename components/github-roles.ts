/** What each kind of job in the workflows may do in the project. */

/** A preview compares the live tables' definitions with the schema. It reads no BigQuery row. */
const PREVIEW = [
  "roles/bigquery.metadataViewer",
  "roles/cloudsql.client",
  "roles/composer.viewer",
  "roles/compute.networkViewer",
];

/** A refresh reads every resource back, and counts the seeded rows. */
const DRIFT = [
  ...PREVIEW,
  "roles/artifactregistry.reader",
  "roles/bigquery.dataViewer",
  "roles/bigquery.jobUser",
  "roles/cloudsql.viewer",
  "roles/dataflow.viewer",
  "roles/datastore.viewer",
  "roles/iam.securityReviewer",
  "roles/iam.workloadIdentityPoolViewer",
  "roles/pubsub.viewer",
  "roles/secretmanager.secretAccessor",
  "roles/secretmanager.viewer",
  "roles/serviceusage.serviceUsageViewer",
  "roles/storage.bucketViewer",
  "roles/storage.objectViewer",
];

const DEPLOY = [
  "roles/artifactregistry.admin",
  "roles/bigquery.admin",
  "roles/cloudsql.admin",
  "roles/composer.admin",
  "roles/compute.networkAdmin",
  "roles/dataflow.admin",
  "roles/datastore.owner",
  "roles/iam.serviceAccountAdmin",
  "roles/iam.serviceAccountUser",
  "roles/iam.workloadIdentityPoolAdmin",
  "roles/pubsub.admin",
  "roles/resourcemanager.projectIamAdmin",
  "roles/secretmanager.admin",
  "roles/serviceusage.serviceUsageAdmin",
  "roles/storage.admin",
];

export type WorkflowJob = "preview" | "drift" | "deploy";

export const DEFAULT_ROLES: Readonly<Record<WorkflowJob, readonly string[]>> = {
  preview: PREVIEW,
  drift: DRIFT,
  deploy: DEPLOY,
};
