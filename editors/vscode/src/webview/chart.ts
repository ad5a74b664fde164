// Draws the two approximations as SVG.
import type { Box, IntSet, Outline } from "../protocol";
import { Axis, outline, satisfies, visibleRange, type Point } from "./geometry";

const [TOP, RIGHT, BOTTOM] = [16, 8, 30];
const DIGIT_PX = 6;

/** More dots than this for the points that the over-approximation allows would be noise. */
const MAX_DOTS = 900;

function svg(tag: string, attributes: Record<string, string | number>, ...children: (Node | string)[]): SVGElement {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  made.append(...children);
  return made;
}

/** Long numbers that end in zeros get an exponent; other long ones keep the digits in which neighbours differ. */
function tickLabel(value: bigint): string {
  const [, sign = "", digits = "", zeros = ""] = /^(-?)(\d+?)(0*)$/.exec(value.toString()) ?? [];
  const short = digits.length + zeros.length > 6 && zeros.length > 2 ? `${digits}e${zeros.length}` : digits + zeros;
  return sign.replace("-", "−") + (short.length > 10 ? `…${short.slice(-8)}` : short);
}

/** The stretches of pixels that a side of a box covers; `isSparse` when they also cover gaps too fine to draw. */
function stretches(axis: Axis, set: IntSet): { parts: Point[]; isSparse: boolean } {
  const members = axis.members(set);
  const parts = members?.map((value): Point => [axis.place(value) - axis.radius, axis.place(value) + axis.radius]);
  return { parts: parts ?? [axis.extent(set, axis.radius)], isSparse: !members && BigInt(set.modulus) > 1n };
}

function boxShape(box: Box, xAxis: Axis, yAxis: Axis): { path: string; isSparse: boolean } {
  const [across, up] = [stretches(xAxis, box.x), stretches(yAxis, box.y)];
  const cells = across.parts.flatMap(([left, right]) =>
    up.parts.map(([low, high]) => `M${left} ${low}H${right}V${high}H${left}Z`),
  );
  return { path: cells.join(""), isSparse: across.isSparse || up.isSparse };
}

function allowedDots(over: Outline, xAxis: Axis, yAxis: Axis): string {
  const [xs, ys] = [xAxis.members(over.x) ?? [], yAxis.members(over.y) ?? []];
  if (xs.length * ys.length > MAX_DOTS) return "";
  const column = (x: bigint) =>
    ys.filter((y) => satisfies(over.constraints, x, y)).map((y) => `M${xAxis.place(x)} ${yAxis.place(y)}h0`);
  return xs.flatMap(column).join("");
}

export function drawChart(
  names: { x: string; y?: string },
  over: Outline,
  boxes: Box[],
  [width, height]: Point,
): SVGElement {
  const yAxis = new Axis(...visibleRange("y", over, boxes), height - TOP - BOTTOM);
  const yTicks = names.y ? yAxis.ticks(() => 20) : [];
  const left = 8 + DIGIT_PX * Math.max(0, ...yTicks.map((value) => tickLabel(value).length));
  const xAxis = new Axis(...visibleRange("x", over, boxes), width - left - RIGHT);
  const xTicks = xAxis.ticks((value) => 16 + DIGIT_PX * tickLabel(value).length);
  const bottom = TOP + yAxis.pixels;

  const shapes = boxes.map((box) => boxShape(box, xAxis, yAxis));
  const paths = (isSparse: boolean) =>
    shapes
      .filter((shape) => shape.isSparse === isSparse)
      .map(({ path }) => path)
      .join("");
  const grid = [
    ...xTicks.map((value) => `M${xAxis.place(value)} 0V${yAxis.pixels}`),
    ...yTicks.map((value) => `M0 ${yAxis.place(value)}H${xAxis.pixels}`),
  ];
  const upright = svg(
    "g",
    { transform: `matrix(1 0 0 -1 0 ${yAxis.pixels})` },
    svg("path", { class: "grid", d: grid.join("") }),
    svg("polygon", { class: "over", points: outline(over, xAxis, yAxis).join(" ") }),
    svg("path", { class: "allowed", d: allowedDots(over, xAxis, yAxis) }),
    svg("path", { class: "under sparse", d: paths(true) }),
    svg("path", { class: "under", d: paths(false) }),
  );
  const area = { x: left, y: TOP, width: xAxis.pixels, height: yAxis.pixels };
  const label = (x: number, y: number, anchor: string, text: string, className = "tick") =>
    svg("text", { x, y, "text-anchor": anchor, class: className }, text);
  return svg(
    "svg",
    { width, height, role: "img", "aria-label": `The values of ${names.y ? `${names.y} against ` : ""}${names.x}` },
    svg("rect", { class: "frame", ...area }),
    // An inner `svg` cuts off what lies outside, so the outline is open on its unbounded sides.
    svg("svg", area, upright),
    ...xTicks.map((value) => label(left + xAxis.place(value), bottom + 13, "middle", tickLabel(value))),
    ...yTicks.map((value) => label(left - 5, bottom - yAxis.place(value) + 3.5, "end", tickLabel(value))),
    label(width - RIGHT, height - 3, "end", `${names.x} →`, "name"),
    label(left, TOP - 5, "start", names.y ? `↑ ${names.y}` : "", "name"),
  );
}
