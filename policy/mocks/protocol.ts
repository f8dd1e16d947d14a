/** What a test and the process that runs its program say to each other. */

export interface ProgramRequest {
  readonly project: string;
  readonly stack: string;
  /** Pulumi.yaml's `main`, or `.`. */
  readonly program: string;
  readonly config: Readonly<Record<string, string>>;
  readonly secretKeys: readonly string[];
  readonly outputs: Readonly<Record<string, object>>;
  readonly calls: Readonly<Record<string, object>>;
}

export interface DeclaredResource {
  /** Such as `gcp:bigquery/table:Table`. */
  readonly type: string;
  readonly name: string;
  /** After every transform. Secrets are shown, and what a first preview cannot know is left out. */
  readonly inputs: Readonly<Record<string, unknown>>;
}

export interface Registration {
  readonly type: string;
  readonly name: string;
  /** As the engine would send them to a policy pack, with its marker for an unknown value. */
  readonly props: object;
  readonly secrets: readonly string[];
  /** Absent: the default provider. */
  readonly providerProps?: object;
}

export interface ProgramResponse {
  /** Each after those that it depends on. */
  readonly registrations: readonly Registration[];
  readonly unansweredCalls: readonly string[];
}
