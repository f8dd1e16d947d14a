/** Puts records, lists and maps together again from their leaves, by Parquet's definition and repetition levels. */
import type { SchemaTree } from "hyparquet";
import { InputError } from "../../../model/errors.ts";
import { quote } from "../../../model/suggest.ts";
import type { Bytes } from "../../files/bytes.ts";
import {
  listType,
  mapType,
  nullableType,
  objectReader,
  taggedReader,
  type TypeTagger,
  type ValueReader,
} from "../typed-file.ts";
import { Cursor } from "./cursor.ts";
import { meaningOf } from "./values.ts";

export interface NodeReader extends ValueReader {
  /** Of its leaves, in the order in which a row group lists them. */
  readonly cursors: readonly Cursor[];
}

/** What a node of the schema gets from those above it. */
interface Nesting {
  readonly file: Bytes;
  readonly tag?: TypeTagger;
  readonly definition: number;
  readonly repetition: number;
}

export function columnReader(file: Bytes, node: SchemaTree, tag?: TypeTagger): NodeReader {
  return nodeReader(node, { file, tag, definition: 0, repetition: 0 });
}

function nodeReader(node: SchemaTree, nesting: Nesting): NodeReader {
  if (node.element.repetition_type === "REPEATED") return repeated(nesting, (inner) => contentReader(node, inner));
  if (node.element.repetition_type !== "OPTIONAL") return contentReader(node, nesting);
  const definition = nesting.definition + 1;
  const content = contentReader(node, { ...nesting, definition });
  const read =
    node.children.length === 0
      ? content.read
      : () => (skipIfAbsent(content.cursors, definition) ? null : content.read());
  return { ...content, declared: nullableType(content.declared), read };
}

/** What is absent still has one entry in each of its leaves. */
function skipIfAbsent(cursors: readonly Cursor[], definition: number): boolean {
  if ((cursors[0]?.definition ?? -1) >= definition) return false;
  for (const cursor of cursors) cursor.take();
  return true;
}

function repeated(outer: Nesting, itemReader: (nesting: Nesting) => NodeReader): NodeReader {
  const nesting = { ...outer, definition: outer.definition + 1, repetition: outer.repetition + 1 };
  const { cursors, declared, read } = itemReader(nesting);
  return {
    cursors,
    declared: listType(declared),
    read() {
      const items: unknown[] = [];
      if (skipIfAbsent(cursors, nesting.definition)) return items;
      do items.push(read());
      while (cursors[0]?.repetition === nesting.repetition);
      return items;
    },
  };
}

function contentReader(node: SchemaTree, nesting: Nesting): NodeReader {
  const { element, children } = node;
  if (element.type !== undefined && children.length === 0) return leafReader(node, nesting);
  const kind = element.converted_type ?? element.logical_type?.type;
  const [child] = children;
  if (child?.element.repetition_type === "REPEATED" && children.length === 1) {
    if (kind === "LIST") return listReader(node, child, nesting);
    const [key, value] = child.children;
    // A map may have no values, and is then the list of its keys.
    if ((kind === "MAP" || kind === "MAP_KEY_VALUE") && key)
      return value ? mapReader(key, value, nesting) : repeated(nesting, (inner) => nodeReader(key, inner));
  }
  const members = children.map((member) => ({ name: member.element.name, ...nodeReader(member, nesting) }));
  const cursors = members.flatMap((member) => member.cursors);
  // A caller that takes tags converts the values itself, so it gets the bytes in which a VARIANT is stored.
  if (kind === "VARIANT" && !nesting.tag)
    return { cursors, declared: { type: "JSON", mode: "REQUIRED" }, read: () => noVariant(node) };
  const fields = members.map(({ name, declared }) => ({ ...declared, name }));
  return { cursors, declared: { type: "RECORD", mode: "REQUIRED", fields }, read: objectReader(members) };
}

function noVariant({ path }: SchemaTree): never {
  throw new InputError(`The column ${quote(path.join("."))} is a VARIANT, which is not supported. Write it as JSON.`);
}

function leafReader({ element }: SchemaTree, { file, tag, definition, repetition }: Nesting): NodeReader {
  const meaning = meaningOf(element);
  const { fromWhole, fromBytes, tagged, ...type } = meaning;
  const cursor = new Cursor(file, { element, meaning, definition, repetition });
  const reader: ValueReader = { declared: { ...type, mode: "REQUIRED" }, read: () => cursor.take() };
  return { ...taggedReader(reader, tagged, tag), cursors: [cursor] };
}

/** Old writers repeat the item itself. The format's rules of backward compatibility say how to tell. */
function listReader(list: SchemaTree, group: SchemaTree, nesting: Nesting): NodeReader {
  const [item, ...more] = group.children;
  const isItself =
    !item ||
    more.length > 0 ||
    item.element.repetition_type === "REPEATED" ||
    ["array", `${list.element.name}_tuple`].includes(group.element.name);
  return repeated(nesting, (inner) => (isItself ? contentReader(group, inner) : nodeReader(item, inner)));
}

function mapReader(keyNode: SchemaTree, valueNode: SchemaTree, nesting: Nesting): NodeReader {
  const entries = repeated(nesting, (inner) => {
    const [key, value] = [nodeReader(keyNode, inner), nodeReader(valueNode, inner)];
    return {
      cursors: [...key.cursors, ...value.cursors],
      declared: { ...mapType(key.declared, value.declared), mode: "REQUIRED" },
      read: () => [key.read(), value.read()],
    };
  });
  return { ...entries, read: () => new Map(entries.read() as [unknown, unknown][]) };
}
