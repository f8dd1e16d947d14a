import { runtime } from "@pulumi/pulumi";

const UNKNOWN = Symbol("unknown");

/**
 * A value among a resource's inputs, which a preview may not know yet.
 *
 * No question about an unknown value is answered with yes. So a rule reports only what it is sure of, and one unknown
 * value does not hide the others. `pulumi up` asks again, with every value known, before it touches the resource.
 */
export class InputProperty {
  readonly #value: unknown;

  constructor(value: unknown) {
    this.#value = value === runtime.unknownValue ? UNKNOWN : value;
  }

  /** Follows a dotted path. */
  at(path: string): InputProperty {
    return path.split(".").reduce<InputProperty>((property, key) => property.key(key), this);
  }

  key(key: string): InputProperty {
    const value = this.#value;
    if (value === UNKNOWN) return this;
    if (typeof value !== "object" || value === null || !Object.hasOwn(value, key)) return new InputProperty(undefined);
    try {
      return new InputProperty((value as Record<string, unknown>)[key]);
    } catch {
      // CrossGuard hands over a proxy that throws when an unknown value is read.
      return new InputProperty(UNKNOWN);
    }
  }

  /** Left out, or empty. */
  get missing(): boolean {
    const value = this.#value;
    return value == null || value === "" || (Array.isArray(value) && value.length === 0);
  }

  get text(): string | undefined {
    return typeof this.#value === "string" ? this.#value : undefined;
  }

  is(...values: readonly (string | boolean)[]): boolean {
    return values.some((value) => value === this.#value);
  }

  isNot(...values: readonly (string | boolean)[]): boolean {
    return this.#value !== UNKNOWN && !this.is(...values);
  }

  /** Whether this is a list of which every item is known to pass. One that is left out has no items. */
  every(test: (item: InputProperty) => boolean): boolean {
    return this.#value !== UNKNOWN && this.items.every(test);
  }

  /** This, unless it is missing. */
  or(fallback: InputProperty | string): InputProperty {
    if (!this.missing) return this;
    return fallback instanceof InputProperty ? fallback : new InputProperty(fallback);
  }

  get entries(): [string, InputProperty][] {
    const value = this.#value;
    return typeof value === "object" && value !== null ? Object.keys(value).map((key) => [key, this.key(key)]) : [];
  }

  get items(): InputProperty[] {
    return this.entries.map(([, item]) => item);
  }

  /** The known texts of a list, or the one text. */
  get texts(): string[] {
    return [this, ...this.items].flatMap(({ text }) => text ?? []);
  }

  /** What a JSON text holds. Text that is no JSON is for the provider to refuse, and counts as unknown. */
  get parsed(): InputProperty {
    if (this.missing || this.text === undefined) return this;
    try {
      return new InputProperty(JSON.parse(this.text));
    } catch {
      return new InputProperty(UNKNOWN);
    }
  }
}
