// From sets of unbounded integers to pixels. All stays in `bigint` until it is a fraction of an axis.
import type { Box, Constraint, IntSet, Outline } from "../protocol";

export type Point = [x: number, y: number];

/** Members that are closer than this cannot be told apart. */
const MIN_GAP_PX = 5;

/** How far the outline stands off the points that it holds, so that filled boxes do not cover it. */
const OUTLINE_GAP_PX = 3;

const abs = (value: bigint) => (value < 0n ? -value : value);
const min = (...values: bigint[]) => values.reduce((a, b) => (a < b ? a : b));
const max = (...values: bigint[]) => values.reduce((a, b) => (a > b ? a : b));
const modulo = (value: bigint, divisor: bigint) => ((value % divisor) + divisor) % divisor;
const bound = (text: string | null) => (text === null ? [] : [BigInt(text)]);

/** Accurate to 2^-40 even where neither fits a float. */
function ratio(numerator: bigint, denominator: bigint): number {
  return Number((numerator << 40n) / denominator) / 2 ** 40;
}

/** The integers from `low` to `high`, laid along `pixels`, with a margin at both ends. */
export class Axis {
  /** Half the width of the mark for one integer. */
  readonly radius: number;
  readonly margin: number;

  constructor(
    readonly low: bigint,
    readonly high: bigint,
    readonly pixels: number,
  ) {
    this.radius = Math.min(Math.max(0.3 * pixels * ratio(1n, high - low + 2n), 1.5), 5);
    this.margin = this.radius + OUTLINE_GAP_PX + 7;
  }

  get inner(): number {
    return this.pixels - 2 * this.margin;
  }

  place(value: bigint): number {
    return this.margin + this.inner * ratio(value - this.low, this.high - this.low);
  }

  /** The members in view, or `undefined` when they are too close to be drawn one by one. */
  members(set: IntSet): bigint[] | undefined {
    const [modulus, residue] = [BigInt(set.modulus), BigInt(set.residue)];
    if (modulus === 0n) return this.low <= residue && residue <= this.high ? [residue] : [];
    if (this.inner * ratio(modulus, this.high - this.low) < Math.max(MIN_GAP_PX, 2 * this.radius + 1)) return undefined;
    // An unbounded set goes on through the margin.
    const reach =
      ((this.high - this.low) * BigInt(Math.ceil(this.margin + this.radius))) / BigInt(Math.floor(this.inner));
    const [from, to] = [max(this.low - reach, ...bound(set.min)), min(this.high + reach, ...bound(set.max))];
    const members = [];
    for (let value = from + modulo(residue - from, modulus); value <= to; value += modulus) members.push(value);
    return members;
  }

  /** The stretch of pixels that covers a set and `radius` more. An unbounded side ends outside the axis. */
  extent(set: IntSet, radius: number): Point {
    const outside = 2 * this.margin;
    const clamp = (pixel: number) => Math.min(Math.max(pixel, -outside), this.pixels + outside);
    return [
      set.min === null ? -outside : clamp(this.place(BigInt(set.min)) - radius),
      set.max === null ? this.pixels + outside : clamp(this.place(BigInt(set.max)) + radius),
    ];
  }

  /** Multiples of 1, 2 or 5 times a power of ten, as close together as the `room` in pixels for each one allows. */
  ticks(room: (value: bigint) => number): bigint[] {
    const span = this.high - this.low;
    for (let power = 10n ** BigInt(Math.max(span.toString().length - 2, 0)); ; power *= 10n) {
      for (const step of [power, 2n * power, 5n * power]) {
        const ticks = [];
        for (let value = this.low + modulo(-this.low, step); value <= this.high; value += step) ticks.push(value);
        if (ticks.length === 0) return [this.low];
        if (ticks.every((value) => room(value) <= this.inner * ratio(step, span))) return ticks;
      }
    }
  }
}

/** The range of one variable that shows every finite edge, and room for the unbounded sides to be seen going on. */
export function visibleRange(side: "x" | "y", over: Outline, boxes: Box[]): [bigint, bigint] {
  const set = over[side];
  const landmarks = [over, ...boxes].flatMap((box) => [...bound(box[side].min), ...bound(box[side].max)]);
  const isWithin = (value: bigint) =>
    bound(set.min).every((it) => it <= value) && bound(set.max).every((it) => value <= it);
  landmarks.push(...crossings(side, over).filter(isWithin));
  const [first, last] = landmarks.length > 0 ? [min(...landmarks), max(...landmarks)] : [0n, 0n];
  const room = max((last - first) / 2n, 6n * max(BigInt(set.modulus), 1n));
  const [low, high] = [set.min === null ? first - room : first, set.max === null ? last + room : last];
  return high - low < 2n ? [low - 1n, high + 1n] : [low, high];
}

/** Where each slanted edge meets the other variable's bounds, or its 0 when it has none. */
function crossings(side: "x" | "y", over: Outline): bigint[] {
  const other = over[side === "x" ? "y" : "x"];
  const bounds = [...bound(other.min), ...bound(other.max)];
  return over.constraints.flatMap(({ a, b, c }) => {
    const [own, others] = side === "x" ? [BigInt(a), BigInt(b)] : [BigInt(b), BigInt(a)];
    return own === 0n ? [] : (bounds.length > 0 ? bounds : [0n]).map((at) => (BigInt(c) - others * at) / own);
  });
}

export function satisfies(constraints: Constraint[], x: bigint, y: bigint): boolean {
  return constraints.every(({ a, b, c }) => BigInt(a) * x + BigInt(b) * y <= BigInt(c));
}

/** The polygon around the marks of all points that the over-approximation allows. */
export function outline(over: Outline, xAxis: Axis, yAxis: Axis): Point[] {
  const [xGap, yGap] = [xAxis.radius + OUTLINE_GAP_PX, yAxis.radius + OUTLINE_GAP_PX];
  const [[left, right], [bottom, top]] = [xAxis.extent(over.x, xGap), yAxis.extent(over.y, yGap)];
  const rectangle: Point[] = [
    [left, bottom],
    [right, bottom],
    [right, top],
    [left, top],
  ];
  return over.constraints.reduce((polygon, constraint) => {
    const [a, b, c] = [BigInt(constraint.a), BigInt(constraint.b), BigInt(constraint.c)];
    const [alongX, alongY] = [a * (xAxis.high - xAxis.low), b * (yAxis.high - yAxis.low)];
    const scale = max(abs(alongX), abs(alongY), 1n);
    const [perX, perY] = [ratio(alongX, scale) / xAxis.inner, ratio(alongY, scale) / yAxis.inner];
    const slack = ratio(c - a * xAxis.low - b * yAxis.low, scale) + Math.abs(perX) * xGap + Math.abs(perY) * yGap;
    return clip(polygon, ([x, y]) => perX * (x - xAxis.margin) + perY * (y - yAxis.margin) - slack);
  }, rectangle);
}

/** The part of a convex polygon where the linear function `excess` is at most 0. */
function clip(polygon: Point[], excess: (point: Point) => number): Point[] {
  return polygon.flatMap((from, index) => {
    const to = polygon[(index + 1) % polygon.length] ?? from;
    const [here, there] = [excess(from), excess(to)];
    const share = here / (here - there);
    const crossing: Point = [from[0] + share * (to[0] - from[0]), from[1] + share * (to[1] - from[1])];
    return [...(here <= 0 ? [from] : []), ...(here * there < 0 ? [crossing] : [])];
  });
}
