import type * as pulumi from "@pulumi/pulumi";
import type { MySqlTable } from "../sql/mysql/tables.ts";
import type { MySqlSettings } from "../stores/settings.ts";
import { StarformResource } from "./dynamic.ts";

export type AsInputs<Values> = { readonly [Key in keyof Values]: pulumi.Input<Values[Key]> };

export interface MySqlTableArgs {
  settings: AsInputs<MySqlSettings>;
  definition: MySqlTable;
  /** Whether a delete fails while the table has rows. */
  deletionProtection: boolean;
}

/** One MySQL table. An update only ever makes changes that keep every value. */
export class MySqlTableResource extends StarformResource {
  constructor(name: string, { settings, ...args }: MySqlTableArgs, options: pulumi.CustomResourceOptions = {}) {
    const { password, ...mysql } = settings;
    super("MySqlTable", name, { ...args, mysql, password }, options);
  }
}
