import type { Fact, Field, Model } from "../model/types.ts";
import { box, curve, figure, type Point, ROW } from "./drawing.ts";
import { type Html, html } from "./html.ts";
import { type DimensionLink, linksOf } from "./links.ts";

/** A dimension, and the snowflake beyond it. */
interface Branch extends DimensionLink {
  readonly beyond: Branch[];
}

const rowsOf = (branches: readonly Branch[]): number =>
  branches.reduce((sum, { beyond }) => sum + Math.max(rowsOf(beyond), 1), 0);

/** One star for each fact. A single drawing of every table is a tangle long before there are a hundred. */
export function star(model: Model, fact: Fact): Html {
  const branches = branchesOf(model, fact);
  const half = Math.ceil(branches.length / 2);
  const sides = [branches.slice(0, half), branches.slice(half)];
  const centre = { column: 0, y: (Math.max(...sides.map(rowsOf), 1) * ROW) / 2 };
  const points: Point[] = [centre];

  const draw = (own: readonly Branch[], from: Point, side: number): Html[] => {
    let top = from.y - (rowsOf(own) * ROW) / 2;
    return own.flatMap((branch) => {
      const { dimension, columns, beyond } = branch;
      const height = rowsOf([branch]) * ROW;
      const at = { column: from.column + side, y: top + height / 2 };
      top += height;
      points.push(at);
      const roles = columns.length > 1 ? ` ×${columns.length}` : "";
      const title = `${dimension.table}: ${columns.map(({ name }) => name).join(", ")}`;
      return [curve(from, at, "reference"), box(dimension, at, roles, title), ...draw(beyond, at, side)];
    });
  };
  const drawn = html`${sides.map((own, index) => draw(own, centre, index === 0 ? -1 : 1))}${box(fact, centre)}`;
  return figure(fact, `${fact.table} and its dimensions`, points, drawn);
}

/** Each reference is drawn once, nearest the fact, so that a circle ends. */
function branchesOf(model: Model, fact: Fact): Branch[] {
  const grow = (links: readonly DimensionLink[]): Branch[] => links.map((link) => ({ ...link, beyond: [] }));
  const own = grow(linksOf(model, fact));
  const [all, seen] = [[...own], new Set<readonly Field[]>()];
  for (const { dimension, beyond } of all) {
    if (seen.has(dimension.fields)) continue;
    seen.add(dimension.fields);
    beyond.push(...grow(linksOf(model, dimension)));
    all.push(...beyond);
  }
  return own;
}
