// The plot's arithmetic, which needs no editor.
import assert from "node:assert/strict";
import { test } from "node:test";

import type { IntSet, Outline } from "../../../editors/vscode/src/protocol";
import { Axis, outline, visibleRange, type Point } from "../../../editors/vscode/src/webview/geometry";

function set(min: bigint | null, max: bigint | null, modulus = 1n, residue = 0n): IntSet {
  return {
    min: min?.toString() ?? null,
    max: max?.toString() ?? null,
    modulus: String(modulus),
    residue: String(residue),
  };
}

function isInside(polygon: Point[], [x, y]: Point): boolean {
  return polygon.every(([fromX, fromY], index) => {
    const [toX, toY] = polygon[(index + 1) % polygon.length] ?? [fromX, fromY];
    return (toX - fromX) * (y - fromY) >= (toY - fromY) * (x - fromX);
  });
}

for (const origin of [0n, -7n, 10n ** 400n]) {
  void test(`the outline holds just the allowed points, ${origin.toString().length} digits from 0`, () => {
    const side = set(origin, origin + 10n);
    const over: Outline = { x: side, y: side, constraints: [{ a: "1", b: "-1", c: "-1" }], relations: [] };
    const [xAxis, yAxis] = [
      new Axis(...visibleRange("x", over, []), 300),
      new Axis(...visibleRange("y", over, []), 250),
    ];
    const polygon = outline(over, xAxis, yAxis);
    for (let x = origin - 1n; x <= origin + 11n; x++) {
      for (let y = origin - 1n; y <= origin + 11n; y++) {
        const isAllowed = origin <= x && x < y && y <= origin + 10n;
        assert.equal(isInside(polygon, [xAxis.place(x), yAxis.place(y)]), isAllowed, `${x - origin}, ${y - origin}`);
      }
    }
  });
}

void test("an unbounded side runs off the axis", () => {
  const odd = set(1n, null, 2n, 1n);
  const axis = new Axis(...visibleRange("x", { x: odd, y: odd, constraints: [], relations: [] }, []), 300);
  const [from, to] = axis.extent(odd, 3);
  assert.ok(from > 0 && to > axis.pixels);
  assert.deepEqual(axis.members(odd), [1n, 3n, 5n, 7n, 9n, 11n, 13n]);
});

void test("a stride that is too fine to see is not drawn member by member", () => {
  const axis = new Axis(-1_000_000n, 1_000_000n, 300);
  assert.equal(axis.members(set(null, null, 2n)), undefined);
  assert.deepEqual(
    axis.ticks(() => 80),
    [-1_000_000n, 0n, 1_000_000n],
  );
});
