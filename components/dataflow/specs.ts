import type * as gcp from "@pulumi/gcp";
import * as pulumi from "@pulumi/pulumi";
import { specObject } from "../../manifest/launch.ts";
import { TEMPLATES, type TemplateName } from "../../manifest/templates.ts";
import type { JobEnvironment } from "./environment.ts";
import { asJson } from "./objects.ts";
import type { DataflowScope } from "./scope.ts";

export type TemplateSpecs = Readonly<Record<TemplateName, gcp.storage.BucketObject>>;

/** A Flex Template is an image and one of these files, which is a `ContainerSpec` of Dataflow's API. */
export function uploadSpecs(
  { context, upload, bucket }: DataflowScope,
  environment: JobEnvironment,
  after: pulumi.Resource[],
): TemplateSpecs {
  const spec = (template: TemplateName, own?: Partial<JobEnvironment>): gcp.storage.BucketObject => {
    const content = pulumi.output({
      image: environment.sdkContainerImage,
      sdkInfo: { language: "PYTHON" },
      metadata: TEMPLATES[template],
      defaultEnvironment: { ...environment, ...own, additionalUserLabels: context.labels },
    });
    return upload(specObject(template), content.apply(asJson), after);
  };
  // Not under temp/, which expires: new workers read the staged files for as long as the job runs.
  const stream = spec("stream", { stagingLocation: pulumi.interpolate`gs://${bucket}/staging` });
  return { load: spec("load"), sync: spec("sync"), query: spec("query"), stream };
}
