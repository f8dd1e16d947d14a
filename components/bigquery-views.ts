import * as gcp from "@pulumi/gcp";
import * as pulumi from "@pulumi/pulumi";
import { bigQueryViews } from "../sql/bigquery/views.ts";
import type { Datasets } from "../sql/names.ts";
import type { ComponentContext } from "./context.ts";
import type { LiveSettings } from "./live-settings.ts";
import { childName } from "./names.ts";
import { type Transform, transformed } from "./transform.ts";

export interface ViewTransforms {
  readonly view?: Transform<gcp.bigquery.TableArgs>;
  readonly routine?: Transform<gcp.bigquery.RoutineArgs>;
}

/** The views and table functions, by name. They hold no rows, so nothing protects them. */
export function createViews(
  parent: pulumi.ComponentResource,
  name: string,
  { schema, project, labels }: ComponentContext,
  datasets: Datasets,
  tables: Readonly<Record<string, gcp.bigquery.Table>>,
  live: LiveSettings,
  transform: ViewTransforms,
): Record<string, gcp.bigquery.Table | gcp.bigquery.Routine> {
  // Which views exist is known now; their SQL names the project, which may not be.
  const inProject = pulumi.output(project).apply((id) => bigQueryViews(schema, id, datasets).map((view) => view.query));
  return Object.fromEntries(
    bigQueryViews(schema, "project", datasets).map((view, index) => {
      const query = inProject.apply((queries) => queries[index] ?? "");
      const place = { project, datasetId: view.dataset, description: view.description };
      const options = { parent, dependsOn: view.reads.flatMap(({ table }) => tables[table] ?? []) };
      if (view.kind === "view") {
        const args = {
          ...place,
          tableId: view.name,
          labels,
          view: { query, useLegacySql: false },
          deletionProtection: false,
        };
        const [child, finalArgs, finalOptions] = transformed(
          transform.view,
          childName(name, "view", view.name),
          args,
          options,
        );
        return [view.name, new gcp.bigquery.Table(child, live.ofTable(finalArgs), finalOptions)];
      }
      const args = {
        ...place,
        routineId: view.name,
        routineType: "TABLE_VALUED_FUNCTION",
        language: "SQL",
        definitionBody: query,
        arguments: view.arguments.map((argument) => ({
          name: argument.name,
          dataType: JSON.stringify({ typeKind: argument.type }),
        })),
      };
      return [
        view.name,
        new gcp.bigquery.Routine(
          ...transformed(transform.routine, childName(name, "routine", view.name), args, options),
        ),
      ];
    }),
  );
}
