import { createHash } from "node:crypto";
import * as gcp from "@pulumi/gcp";
import * as pulumi from "@pulumi/pulumi";
import { tablesOf } from "../../model/tables.ts";
import type { Table } from "../../model/types.ts";
import type { Manifest } from "../../manifest/manifest.ts";
import { childName, fittedName, hyphenatedName } from "../names.ts";
import { transformed } from "../transform.ts";
import type { JobEnvironment } from "./environment.ts";
import type { DeployedPipeline } from "./pipelines.ts";
import type { DataflowScope } from "./scope.ts";

export interface Stream {
  readonly subscription: gcp.pubsub.Subscription;
  readonly job: gcp.dataflow.FlexTemplateJob;
}

interface StreamArgs {
  readonly createTopics: boolean;
  readonly environment: JobEnvironment;
  readonly pipelines: Readonly<Record<string, DeployedPipeline>>;
  /** What a job reads when it starts, besides its manifest. */
  readonly prerequisites: readonly pulumi.Resource[];
}

/** A subscription and a running job for each table whose source is a topic, by table. */
export function createStreams(scope: DataflowScope, args: StreamArgs): Record<string, Stream> {
  const { parent, name, context, transform } = scope;
  const streamed = Object.values(args.pipelines).flatMap((pipeline) => {
    const { source } = pipeline.table;
    return source?.kind === "topic" ? [{ ...pipeline, topic: source.topic }] : [];
  });
  if (streamed.length === 0) return {};

  const apis = scope.enable("pubsub");
  const bareNames = new Set(streamed.map(({ topic }) => topic).filter((topic) => !topic.includes("/")));
  const topics = [...(args.createTopics ? bareNames : [])].map((topic) => {
    const topicArgs = { project: context.project, name: topic, labels: context.labels };
    return new gcp.pubsub.Topic(
      ...transformed(transform.topic, childName(name, "topic", topic), topicArgs, { parent, dependsOn: apis }),
    );
  });

  const subscribed = streamed.map((stream) => ({
    ...stream,
    subscription: subscribe(scope, stream.table, stream.topic, [...apis, ...topics]),
  }));
  return Object.fromEntries(
    subscribed.map(({ table: { table }, manifest, object, subscription }) => {
      const job = transformed(
        transform.job,
        childName(name, "job", table),
        jobArgs(scope, args, manifest, subscription),
        {
          parent,
          dependsOn: [object, ...args.prerequisites, ...scope.grants.resources],
          // Dataflow refuses to update a job whose steps have changed. Messages wait while the old job drains.
          replaceOnChanges: ["*"],
          deleteBeforeReplace: true,
        },
      );
      return [table, { subscription, job: new gcp.dataflow.FlexTemplateJob(...job) }];
    }),
  );
}

function subscribe(
  scope: DataflowScope,
  table: Table,
  topic: string,
  dependsOn: pulumi.Resource[],
): gcp.pubsub.Subscription {
  const { parent, name, context, transform, grants } = scope;
  const { project, prefix, labels, schema } = context;
  const formerNames = table.renamedFrom.filter((former) => !tablesOf(schema).some((other) => other.table === former));
  const subscription = new gcp.pubsub.Subscription(
    ...transformed(
      transform.subscription,
      childName(name, "subscription", table.table),
      {
        project,
        name: fittedName(`${hyphenatedName(prefix)}-${table.table}`, 255),
        topic: topic.includes("/") ? topic : pulumi.interpolate`projects/${project}/topics/${topic}`,
        labels,
        // By default a subscription is deleted after 31 days without a reader.
        expirationPolicy: { ttl: "" },
        // Dataflow acknowledges a message before its row is loaded, so what a cancelled job held would be gone.
        retainAckedMessages: true,
      },
      // A renamed table keeps its subscription, and with it the messages that are waiting.
      {
        parent,
        dependsOn,
        aliases: formerNames.map((former) => ({ name: childName(name, "subscription", former) })),
        ignoreChanges: ["name"],
      },
    ),
  );
  // Dataflow reads the subscription's settings before its messages.
  for (const role of ["pubsub.subscriber", "pubsub.viewer"]) {
    const target = { project: subscription.project, subscription: subscription.name };
    const aliases = formerNames.map((former) => ({ name: grants.nameOf(`subscription-${former}`, role) }));
    // A subscription that is replaced under the same name has lost its grants.
    const options = { aliases, deletedWith: subscription };
    grants.on(`subscription-${table.table}`, gcp.pubsub.SubscriptionIAMMember, target, role, options);
  }
  return subscription;
}

function jobArgs(
  { context: { project, region, labels } }: DataflowScope,
  { environment }: StreamArgs,
  manifest: pulumi.Output<Manifest>,
  subscription: gcp.pubsub.Subscription,
): gcp.dataflow.FlexTemplateJobArgs {
  const launch = manifest.launch.body.launchParameter;
  const path = pulumi.interpolate`projects/${subscription.project}/subscriptions/${subscription.name}`;
  // The provider reads these four back under Java's names. Where it finds none in a Python job, it would replace the
  // job at every deploy. So they reach it through the spec alone.
  const { sdkContainerImage, tempLocation, machineType, stagingLocation: _staging, ...settings } = environment;
  // A job reads its manifest and spec once, so a change to either must make a new job.
  const revision = pulumi.all([manifest, sdkContainerImage, tempLocation]).apply(([{ pipeline, mysql }, ...fromSpec]) =>
    createHash("sha256")
      .update(JSON.stringify([pipeline, ...fromSpec, ...[machineType, mysql].filter(Boolean)]))
      .digest("hex")
      .slice(0, 16),
  );
  return {
    ...settings,
    project,
    region,
    name: launch.jobName,
    containerSpecGcsPath: launch.containerSpecGcsPath,
    parameters: launch.parameters.apply((fixed) => ({ ...fixed, subscription: path })),
    labels: { ...labels, "starform-revision": revision },
    enableStreamingEngine: true,
    onDelete: "drain",
  };
}
