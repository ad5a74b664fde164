// One session in VS Code. Each test leaves the files and the settings as it found them.
import assert from "node:assert/strict";
import { rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { after, before, test } from "node:test";

import type { Locator } from "playwright-core";

import { eventually, textOf, Workbench } from "./workbench";

const PARTY = /Pincer \(auto\): 1 confirmed, 3 proved, 1 dead\s*$/;

const code = new Workbench();
before(() => code.start());
after(() => code.stop());

const shows = (locator: Locator, pattern: RegExp) =>
  eventually(async () => assert.match(await textOf(locator), pattern));
const counts = (locator: Locator, count: number) => eventually(async () => assert.equal(await locator.count(), count));
const gutterMarks = () => code.editor.locator('.glyph-margin-widgets [class*="TextEditorDecorationType"]');

/** A failure leaves a screenshot. */
function scenario(name: string, file: string, steps: () => Promise<void>): void {
  void test(name, async () => {
    try {
      await code.open(file);
      await steps();
    } catch (error) {
      await code.screenshot(`failed ${name}`);
      code.configure({});
      throw error;
    } finally {
      await code.page.keyboard.press("Escape");
    }
  });
}

scenario("alarms get squiggles, a gutter mark, lenses and counts", "party.while", async () => {
  await shows(code.statusBar, PARTY);
  await counts(code.editor.locator(".squiggly-error"), 1);
  await counts(code.editor.locator(".squiggly-warning"), 1);
  await counts(gutterMarks(), 1);
  await shows(code.editor.locator(".codelens-decoration"), /1 confirmed[^]*Replay/);
});

scenario("hover and inlay hints give the values", "party.while", async () => {
  await shows(code.editor.locator(".view-line", { hasText: /^while/ }), /seated ∈ \[0, 12\]/);
  await shows(await code.hover(9, 9), /seated ∈ \[2, 12\] ∩ 2ℤ/);
  await code.screenshot("hover");
});

scenario("the explanation opens in a side view, and its steps lead to their lines", "party.while", async () => {
  await code.widenSideBar(430);
  await code.goTo(16, 14);
  await code.quickFix("Explain this alarm");
  const view = await code.view("explanation");
  await shows(view.locator("h1"), /^Confirmed: division by zero when guests = 7/);
  await shows(view.locator(".command"), /pincer run .*party\.while --input 7/);
  await view.locator(".step").first().click();
  await code.page.getByText(/Ln 2, Col/).waitFor();
});

scenario("the plot follows the cursor, in dark and light", "party.while", async () => {
  await code.goTo(6, 1);
  await code.command("Pincer: Plot Two Variables at the Cursor");
  const view = await code.view("plot");
  await shows(view.locator(".label"), /line 6/);
  await view.locator("#axis-x").selectOption("seated");
  await view.locator("#axis-y").selectOption("guests");
  await shows(view.locator(".legend"), /may occur: seated ∈ \[0, 12\] ∩ 2ℤ, guests ∈ \[1, 12\].*certainly occurs$/);
  assert.match((await view.locator("polygon.over").getAttribute("points")) ?? "", /^([\d.]+,[\d.]+ ?){4,}$/);
  assert.match((await view.locator(".under:not(.sparse)").getAttribute("d")) ?? "", /^M/);
  await code.editor
    .locator(".view-line", { hasText: /^extra/ })
    .getByText("guests")
    .hover();
  await shows(code.editor.locator(".monaco-hover:visible"), /Confirmed[^]*party\.while\(2, /);
  await code.screenshot("dark");
  await code.page.mouse.move(0, 0);

  const ink = () =>
    view
      .locator("svg text")
      .first()
      .evaluate((text) => getComputedStyle(text).fill);
  const inDark = await ink();
  code.configure({ "workbench.colorTheme": "Default Light Modern" });
  await view.locator("body.vscode-light").waitFor();
  assert.notEqual(await ink(), inDark);
  await code.screenshot("light");
  code.configure({});

  await code.command("View: Focus Active Editor Group");
  await code.goTo(12, 3);
  await shows(view.locator("body"), /No run gets here/);
});

scenario("an edit clears the alarm", "party.while", async () => {
  await code.goTo(16, 24);
  await code.page.keyboard.press("Delete");
  await code.page.keyboard.type("+");
  await shows(code.statusBar, /\(auto\): 4 proved, 1 dead/);
  await counts(code.editor.locator(".squiggly-error"), 0);
  await counts(gutterMarks(), 0);
  await code.command("File: Revert File");
  await shows(code.statusBar, PARTY);
});

scenario("pincer.toml counts, until the domain picker overrides it", "party.while", async () => {
  const file = path.join(code.folder, "pincer.toml");
  writeFileSync(file, 'domains = "sign"\n');
  await shows(code.statusBar, /\(sign\)/);
  await code.statusBar.click();
  await code.quickInput.getByText("interval", { exact: true }).click();
  await code.screenshot("picker");
  await code.quickInput.getByRole("button", { name: "OK" }).click();
  await shows(code.statusBar, /\(sign,interval\)/);
  rmSync(file);
  code.configure({});
  await shows(code.statusBar, PARTY);
});

scenario("a missing binary gets advice, and the server comes back", "party.while", async () => {
  code.configure({ "pincer.path": "./nowhere/pincer" });
  await shows(code.page.locator(".notification-toast"), /pincer\.path names "\.\/nowhere\/pincer".*clear it/);
  await shows(code.statusBar, /stopped/);
  await counts(gutterMarks(), 0);
  code.configure({});
  await shows(code.statusBar, PARTY);
  await code.command("Notifications: Clear All Notifications");

  await code.command("Pincer: Show Log");
  const log = code.page.locator(".part.panel .view-lines");
  await shows(log, /Starting/);
  await code.command("View: Clear Output");
  await shows(log, /^\s*$/);
  await code.command("Pincer: Restart Server");
  await shows(log, /Starting/);
  await shows(code.statusBar, PARTY);
  await code.command("View: Toggle Panel Visibility");
});

scenario("C gets a confirmed alarm, a hover and a replay", "table.c", async () => {
  await shows(code.statusBar, /1 confirmed/);
  await counts(gutterMarks(), 1);
  await shows(await code.hover(10, 21), /digit ∈ \[0, 8\]/);
  await code.page.keyboard.press("Escape");
  await code.editor.locator(".codelens-decoration").getByText("Replay").click();
  await shows((await code.view("explanation")).locator("body"), /out of bounds/);
  await code.screenshot("c");
});

scenario("a single variable is plotted on a line", "odd.while", async () => {
  await code.goTo(5, 1);
  await code.command("Pincer: Plot Two Variables at the Cursor");
  const view = await code.view("plot");
  await shows(view.locator(".legend"), /may occur: x ∈ \[1, \+∞\) ∩ \(1 \+ 2ℤ\).*certainly occurs$/);
  await code.screenshot("line");
});

scenario(
  "a failing run is debugged: it stops at the failure, shows a variable and steps back",
  "party.while",
  async () => {
    await code.goTo(16, 14);
    await code.quickFix("Debug this run");
    await shows(code.editor.locator(".exception-widget"), /division by zero: `guests - 7` is 0/);
    await shows(code.page.locator(".debug-variables"), /guests\s*=?\s*7/);
    await code.screenshot("debug");
    const toolbar = code.page.locator(".debug-toolbar");
    await toolbar.getByRole("button", { name: /^Step Back/ }).click();
    await counts(code.editor.locator(".exception-widget"), 0);
    await shows(code.page.locator(".debug-call-stack .line-number"), /^(?!16:)\d+:/);
    await toolbar.getByRole("button", { name: /^Stop/ }).click();
    await toolbar.waitFor({ state: "hidden" });
  },
);

scenario("a heap struct unfolds in the debugger, and steps lead into a linked file", "queue.c", async () => {
  await code.widenSideBar(430);
  await shows(code.editor.locator(".view-line", { hasText: /int\surgency/ }), /urgency ∈ \[0, 3\]\s*$/);
  await code.editor.locator(".codelens-decoration").getByText("Debug this run").click();
  await shows(code.editor.locator(".exception-widget"), /was freed on line 15 of jobs\.c/);
  const variables = code.page.locator(".debug-variables");
  await code.page.locator(".pane-header", { hasText: /^Watch/i }).click();
  await variables.getByText(/^queue/).click();
  await shows(variables, /name\s*=?\s*"scan"[^]*next\s*=?\s*&malloc#1 \(freed/);
  await variables.getByText("On every run").click();
  await shows(variables, /urgency\s*=?\s*in \[0, 3\]/);
  await code.screenshot("heap");

  const toolbar = code.page.locator(".debug-toolbar");
  await toolbar.getByRole("button", { name: /^Reverse/ }).click();
  await shows(code.page.locator(".debug-call-stack .line-number"), /^6:/);
  await toolbar.getByRole("button", { name: /^Step Into/ }).click();
  await code.page.locator('.editor-instance .monaco-editor[data-uri$="/jobs.c"]').waitFor();
  await shows(variables, /name\s*=?\s*"print"/);
  await toolbar.getByRole("button", { name: /^Stop/ }).click();
  await toolbar.waitFor({ state: "hidden" });

  await code.open("queue.c");
  await code.goTo(12, 32);
  await code.quickFix("Explain this alarm");
  const step = (await code.view("explanation")).locator(".step", { hasText: "jobs.c:15" });
  await step.waitFor();
  await code.screenshot("linked");
  await step.click();
  await code.page.getByText(/Ln 15, Col/).waitFor();
});

scenario("markup in a program stays text", "markup.c", async () => {
  await shows(code.statusBar, /1 confirmed/);
  const hover = await code.hover(6, 20);
  await shows(hover, /<img src=x>/);
  assert.equal(await hover.locator('img, b, a[data-href*="pincer.restart"]').count(), 0);
  await code.page.keyboard.press("Escape");

  await code.command("Pincer: Explain the Check or Dead Code at the Cursor");
  const view = await code.view("explanation");
  await shows(view.locator("body"), /<img src=x>/);
  assert.equal(await view.locator("img, b, a").count(), 0);
  const policy = await view.locator('meta[http-equiv="Content-Security-Policy"]').getAttribute("content");
  assert.match(policy ?? "", /^default-src 'none'(?!.*unsafe)/);
});

scenario("an unsaved header and extra flags count, and missing flags are told", "share.c", async () => {
  await shows(code.statusBar, /\(auto\): \d proved/);
  await shows(code.editor.locator(".codelens-decoration"), /no\scompiler\sflags/);
  writeFileSync(path.join(code.folder, ".vscode/nobody.h"), "#define PEOPLE 0\n");
  code.configure({ "pincer.extra-cflags": ["-include", "${workspaceFolder}/.vscode/nobody.h"] });
  await shows(code.statusBar, /1 confirmed/);
  code.configure({});
  await shows(code.statusBar, /\(auto\): \d proved/);

  await code.open("people.h");
  await code.goTo(2, 16);
  await code.page.keyboard.type("0*");
  await code.open("share.c");
  await shows(code.statusBar, /1 confirmed/);
  await code.open("people.h");
  await code.command("File: Revert File");
});
