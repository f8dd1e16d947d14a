/** The parser's events as a tree that knows positions and quoting. Only the parts that are asked about are built. */
import { EVENT_ID, type Event, getScalarValue, SCALAR_STYLE } from "js-yaml";
import type { Position, SourceFile, PathSegment } from "./report.ts";

/** The index of the event that starts a value. */
type Node = number;

interface Links {
  /** For a list or a mapping, the index after its last event. For an alias, its anchor's node. */
  readonly targets: Int32Array;
  readonly root: Node;
}

export interface RepeatedKey {
  readonly key: string;
  readonly first: Position;
  readonly again: Position;
}

const JSON_LITERAL = /^(?:true|false|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?)$/;

export class YamlTree implements SourceFile {
  readonly name: string;
  readonly #text: string;
  readonly #events: readonly Event[];
  readonly #items = new Map<Node, Node[]>();
  readonly #keys = new Map<Node, Map<string, Node>>();
  #links: Links | undefined;
  #lineStarts: number[] | undefined;

  constructor(name: string, text: string, events: readonly Event[]) {
    this.name = name;
    this.#text = text;
    this.#events = events;
  }

  locate(path: readonly PathSegment[], part: "key" | "value"): Position {
    const { key, value } = this.#find(path);
    // An empty value has no position, and a block that starts on the next line is best known by its key.
    const useKey = part === "key" || this.#offsetOf(value) < 0 || this.#events[value]?.type !== EVENT_ID.SCALAR;
    return this.positionOf(this.#offsetOf(useKey ? (key ?? value) : value));
  }

  positionOf(offset: number): Position {
    const starts = (this.#lineStarts ??= lineStarts(this.#text));
    let [low, high] = [0, starts.length];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if ((starts[middle] ?? 0) <= offset) low = middle;
      else high = middle;
    }
    return { line: low + 1, column: Math.max(offset - (starts[low] ?? 0), 0) + 1 };
  }

  *repeatedKeys(): Generator<RepeatedKey> {
    for (const [node, event] of this.#events.entries()) {
      if (event.type !== EVENT_ID.MAPPING) continue;
      const seen = new Map<string, Position>();
      for (const [key, keyNode] of this.#ownKeys(node)) {
        const [first, again] = [seen.get(key), this.positionOf(this.#offsetOf(keyNode))];
        if (first && key !== "<<") yield { key, first, again };
        else seen.set(key, again);
      }
    }
  }

  /** The value at `path` as JSON text, in which only the quotes tell the number 1 from the string "1". */
  jsonAt(path: readonly PathSegment[]): string {
    return this.#json(this.#find(path).value);
  }

  #json(node: Node): string {
    const event = this.#events[node];
    if (event?.type === EVENT_ID.SEQUENCE) return `[${this.#itemsOf(node).map((item) => this.#json(item))}]`;
    if (event?.type !== EVENT_ID.SCALAR) {
      const members = [...this.#keysOf(node)].map(
        ([name, key]) => `${JSON.stringify(name)}:${this.#json(this.#valueOf(key))}`,
      );
      return `{${members}}`;
    }
    const text = getScalarValue(this.#text, event);
    if (event.style !== SCALAR_STYLE.PLAIN) return JSON.stringify(text);
    return /^(?:|~|null|Null|NULL)$/.test(text) ? "null" : JSON_LITERAL.test(text) ? text : JSON.stringify(text);
  }

  #find(path: readonly PathSegment[]): { key?: Node; value: Node } {
    let found: { key?: Node; value: Node } = { value: this.#linked().root };
    for (const step of path) {
      const key = typeof step === "string" ? this.#keysOf(found.value).get(step) : undefined;
      const item = typeof step === "number" ? this.#itemsOf(found.value)[step] : undefined;
      if (key !== undefined) found = { key, value: this.#valueOf(key) };
      else if (item !== undefined && this.#offsetOf(item) >= 0) found = { value: item };
      else break;
    }
    return found;
  }

  #itemsOf(node: Node): Node[] {
    if (this.#events[node]?.type !== EVENT_ID.SEQUENCE) return [];
    const items = this.#items.get(node) ?? Array.from(this.#children(node), (item) => this.#resolve(item));
    this.#items.set(node, items);
    return items;
  }

  /** A mapping's keys, merged ones included. */
  #keysOf(node: Node): ReadonlyMap<string, Node> {
    let keys = this.#keys.get(node);
    if (keys) return keys;
    this.#keys.set(node, (keys = new Map()));
    for (const [name, key] of this.#ownKeys(node)) {
      if (name !== "<<") {
        keys.set(name, key);
        continue;
      }
      const merged = this.#valueOf(key);
      for (const source of [merged, ...this.#itemsOf(merged)]) {
        for (const [inherited, itsKey] of this.#keysOf(source)) if (!keys.has(inherited)) keys.set(inherited, itsKey);
      }
    }
    return keys;
  }

  *#ownKeys(node: Node): Generator<[name: string, key: Node]> {
    if (this.#events[node]?.type !== EVENT_ID.MAPPING) return;
    let isKey = false;
    for (const child of this.#children(node)) {
      isKey = !isKey;
      const event = isKey ? this.#events[this.#resolve(child)] : undefined;
      if (event?.type === EVENT_ID.SCALAR) yield [getScalarValue(this.#text, event), child];
    }
  }

  *#children(node: Node): Generator<Node> {
    for (let child = node + 1; child < this.#after(node) - 1; child = this.#after(child)) yield child;
  }

  #valueOf(key: Node): Node {
    return this.#resolve(this.#after(key));
  }

  #after(node: Node): Node {
    const type = this.#events[node]?.type;
    return type === EVENT_ID.SCALAR || type === EVENT_ID.ALIAS ? node + 1 : (this.#linked().targets[node] ?? Infinity);
  }

  #resolve(node: Node): Node {
    return this.#events[node]?.type === EVENT_ID.ALIAS ? (this.#linked().targets[node] ?? 0) : node;
  }

  #offsetOf(node: Node): number {
    const event = this.#events[node];
    if (event?.type === EVENT_ID.ALIAS) return event.anchorStart;
    return event && "start" in event ? event.start : event && "valueStart" in event ? event.valueStart : -1;
  }

  #linked(): Links {
    if (this.#links) return this.#links;
    const targets = new Int32Array(this.#events.length);
    const anchors = new Map<string, Node>();
    const open: Node[] = [];
    let root: Node | undefined;
    this.#events.forEach((event, node) => {
      if (event.type === EVENT_ID.POP) {
        targets[open.pop() ?? 0] = node + 1;
        return;
      }
      // The root is in the first document that is not empty.
      if (open.length === 1 && this.#offsetOf(node) >= 0) root ??= node;
      if (event.type !== EVENT_ID.SCALAR && event.type !== EVENT_ID.ALIAS) open.push(node);
      if (event.type === EVENT_ID.DOCUMENT || event.anchorStart < 0) return;
      const name = this.#text.slice(event.anchorStart, event.anchorEnd);
      if (event.type === EVENT_ID.ALIAS) targets[node] = anchors.get(name) ?? 0;
      else anchors.set(name, node);
    });
    return (this.#links = { targets, root: root ?? 0 });
  }
}

function lineStarts(text: string): number[] {
  const starts = [0];
  for (const ending = /\r\n?|\n/g; ending.test(text);) starts.push(ending.lastIndex);
  return starts;
}
