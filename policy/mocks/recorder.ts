import * as pulumi from "@pulumi/pulumi";
import type { RegisterResourceOutputsRequest, RegisterResourceRequest } from "@pulumi/pulumi/proto/resource_pb.js";
import { secretPaths } from "../secrets.ts";
import { checkedMonitor, unsupported } from "./internals.ts";
import { computedOutputs } from "./outputs.ts";
import type { Registration, ProgramRequest } from "./protocol.ts";

const { runtime } = pulumi;

/** Mocks that note each resource as the engine would show it to a policy pack. */
export class Recorder implements pulumi.runtime.Mocks {
  readonly registrations: Registration[] = [];
  readonly unansweredCalls = new Set<string>();
  /** Pulumi registers the stack's outputs once the program has run to its end. */
  hasReturned = false;
  readonly #request: ProgramRequest;
  readonly #stackTransforms: pulumi.ResourceTransform[] = [];
  /** By URN: a resource's own transforms, then those of its parents. */
  readonly #transforms = new Map<string, pulumi.ResourceTransform[]>();
  readonly #providers = new Map<string, object>();
  #current: { urn: string; message: RegisterResourceRequest } | undefined;

  constructor(request: ProgramRequest) {
    this.#request = request;
  }

  async install(): Promise<void> {
    await runtime.setMocks(this, this.#request.project, this.#request.stack, true);
    // Mocks are told neither a resource's parent nor which inputs are unknown. The monitor is, just before it calls them.
    const monitor = checkedMonitor(runtime.getMonitor());
    const register = monitor.registerResource.bind(monitor);
    monitor.registerResource = (message: RegisterResourceRequest, callback) => {
      this.#current = { urn: monitor["newUrn"](message.getParent(), message.getType(), message.getName()), message };
      const registered = register(message, callback);
      this.#current = undefined;
      return registered;
    };
    const registerOutputs = monitor.registerResourceOutputs.bind(monitor);
    monitor.registerResourceOutputs = (message: RegisterResourceOutputsRequest, callback) => {
      this.hasReturned ||= message.getUrn().split("::")[2] === runtime.rootPulumiStackTypeName;
      registerOutputs(message, callback);
    };
  }

  registerTransform(transform: pulumi.ResourceTransform): void {
    this.#stackTransforms.push(transform);
  }

  call({ token }: pulumi.runtime.MockCallArgs): object {
    const result = this.#request.calls[token];
    if (!result) this.unansweredCalls.add(token);
    return result ?? {};
  }

  async newResource(resource: pulumi.runtime.MockResourceArgs): Promise<{ id: string | undefined; state: object }> {
    const { type, name, id } = resource;
    // Otherwise the resource would go unjudged, and the test would pass.
    if (!this.#current && !id) throw unsupported("its mock monitor no longer calls the mocks at once");
    // A resource that is only read, by `get`, is not the program's to answer for.
    const inputs = this.#current
      ? await this.#record(resource, this.#current.urn, this.#current.message)
      : (resource.inputs as object);
    const { outputs, config } = this.#request;
    const state = {
      ...inputs,
      ...computedOutputs(type, name, { project: config["gcp:project"], ...inputs }),
      ...outputs[type],
      ...outputs[name],
    };
    return { id: id || name, state };
  }

  async #record(
    { type, name, custom = false, provider, transforms = [] }: pulumi.runtime.MockResourceArgs,
    urn: string,
    message: RegisterResourceRequest,
  ): Promise<object> {
    const chain = [...transforms, ...(this.#transforms.get(message.getParent()) ?? [])];
    this.#transforms.set(urn, chain);
    // It is the engine that runs `transforms`, so under mocks nothing else does.
    let inputs: pulumi.Inputs = runtime.deserializeProperties(message.getObject() as never, true);
    let wire: object = message.getObject()?.toJavaScript() ?? {};
    for (const transform of [...chain, ...this.#stackTransforms]) {
      inputs = (await transform({ type, name, custom, props: inputs, opts: {} }))?.props ?? inputs;
      wire = await runtime.serializeProperties(name, inputs);
    }

    const props = revealed(wire) as object;
    if (type.startsWith("pulumi:providers:")) this.#providers.set(`${urn}::${name}`, props);
    this.registrations.push({
      type,
      name,
      props,
      secrets: secretPaths(wire, runtime.isRpcSecret),
      providerProps: this.#providers.get(provider ?? ""),
    });
    return inputs;
  }
}

/** Takes secrets out of their envelopes, as CrossGuard does. */
function revealed(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(revealed);
  if (typeof value !== "object" || value === null) return value;
  if (runtime.isRpcSecret(value)) return revealed(runtime.unwrapRpcSecret(value));
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, revealed(item)]));
}
