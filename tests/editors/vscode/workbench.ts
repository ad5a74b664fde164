// Starts VS Code with the packed extension, and drives it as a user would.
import { execFileSync, spawn, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

import { chromium, type Browser, type Frame, type Locator, type Page } from "playwright-core";

const TIMEOUT_MS = Number(process.env.PINCER_TEST_SECONDS ?? 120) * 1000;
const GESTURE_MS = TIMEOUT_MS / 6;

const SETTINGS = {
  "workbench.colorTheme": "Default Dark Modern",
  "workbench.startupEditor": "none",
  "workbench.editor.enablePreview": false,
  "workbench.layoutControl.enabled": false,
  "window.commandCenter": false,
  "chat.commandCenter.enabled": false,
  "breadcrumbs.enabled": false,
  "editor.minimap.enabled": false,
  "editor.stickyScroll.enabled": false,
  "editor.cursorBlinking": "solid",
  "editor.hover.above": false,
  "editor.occurrencesHighlight": "off",
  "extensions.autoCheckUpdates": false,
  "extensions.ignoreRecommendations": true,
  "files.autoSave": "off",
  "git.enabled": false,
  "json.schemaDownload.enable": false,
  "telemetry.telemetryLevel": "off",
};

function required(name: string): string {
  const value = process.env[name];
  if (!value) throw new Error(`$${name} is not set: start these tests with tests/editors/vscode/run`);
  return value;
}

/** Tries `check` until it stops throwing. */
export async function eventually<T>(check: () => Promise<T> | T): Promise<T> {
  const deadline = Date.now() + TIMEOUT_MS;
  for (;;) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
      await sleep(250);
    }
  }
}

/** With plain spaces: the editor draws no-break ones. */
export async function textOf(locator: Locator): Promise<string> {
  return (await locator.allTextContents()).join("\n").replaceAll("\u00a0", " ");
}

export class Workbench {
  private readonly home = mkdtempSync(path.join(tmpdir(), "pincer-vscode-"));
  readonly folder = path.join(this.home, "workspace");
  private server: ChildProcess | undefined;
  private browser: Browser | undefined;
  page!: Page;

  async start(): Promise<void> {
    cpSync(path.join(import.meta.dirname, "../workspace"), this.folder, { recursive: true });
    this.configure({});
    mkdirSync(path.join(this.home, "data/User"), { recursive: true });
    writeFileSync(path.join(this.home, "data/User/settings.json"), JSON.stringify(SETTINGS));
    const address = await this.startServer();

    const quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"];
    const args = [...quiet, "--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"];
    this.browser = await chromium.launch({ executablePath: required("CHROMIUM"), args, timeout: TIMEOUT_MS });
    this.page = await this.browser.newPage({ viewport: { width: 1280, height: 820 } });
    this.page.setDefaultTimeout(TIMEOUT_MS);
    await this.page.goto(`${address}?folder=${encodeURIComponent(this.folder)}`);
  }

  private async startServer(): Promise<string> {
    const env = { ...process.env, EXTENSIONS_GALLERY: "{}", XDG_CONFIG_HOME: this.home, XDG_DATA_HOME: this.home };
    const command = [required("CODE_SERVER"), "--user-data-dir", path.join(this.home, "data")];
    execFileSync(process.execPath, [...command, "--install-extension", required("VSIX")], { env });

    const switches = ["telemetry", "update-check", "workspace-trust", "getting-started-override", "proxy"];
    const flags = ["--bind-addr=127.0.0.1:0", "--auth=none", ...switches.map((name) => `--disable-${name}`)];
    // In a group of its own, so that its extension hosts and their servers end with it.
    const server = spawn(process.execPath, [...command, ...flags], { env, detached: true });
    this.server = server;
    process.once("exit", () => this.killServer());
    let log = "";
    for (const stream of [server.stdout, server.stderr])
      stream.on("data", (chunk: Buffer) => (log += chunk.toString()));
    return eventually(() => {
      const address = /listening on (http:\/\/127\.0\.0\.1:\d+\/)/.exec(log)?.[1];
      if (!address) throw new Error(`code-server has not started:\n${log}`);
      return address;
    });
  }

  async stop(): Promise<void> {
    await this.browser?.close();
    if (this.server && this.killServer()) await once(this.server, "exit");
    rmSync(this.home, { recursive: true, force: true, maxRetries: 5 });
  }

  /** Whether it was still running. */
  private killServer(): boolean {
    const { pid, exitCode, signalCode } = this.server ?? {};
    return pid !== undefined && exitCode === null && signalCode === null && process.kill(-pid, "SIGKILL");
  }

  /** Replaces the workspace's settings. */
  configure(settings: Record<string, unknown>): void {
    mkdirSync(path.join(this.folder, ".vscode"), { recursive: true });
    writeFileSync(path.join(this.folder, ".vscode/settings.json"), JSON.stringify(settings));
  }

  get editor(): Locator {
    return this.page.locator(".editor-instance .monaco-editor[role=code]");
  }

  get statusBar(): Locator {
    return this.page.locator('.statusbar-item[id$="pincer.status"]');
  }

  get quickInput(): Locator {
    return this.page.locator(".quick-input-widget");
  }

  /** Does it again from the start if it has no effect: a list may shift under the mouse, or the focus move away. */
  private async gesture(steps: () => Promise<void>): Promise<void> {
    this.page.setDefaultTimeout(GESTURE_MS);
    try {
      await eventually(steps);
    } finally {
      this.page.setDefaultTimeout(TIMEOUT_MS);
    }
  }

  open(name: string): Promise<void> {
    const file = this.page.locator(".explorer-folders-view").getByText(name, { exact: true });
    const explorer = this.page.locator('.activitybar [role=tab]:has([aria-label^="Explorer"])');
    return this.gesture(async () => {
      if ((await explorer.getAttribute("aria-selected")) !== "true") await explorer.click();
      await file.dblclick();
      await this.page.locator(`.editor-instance .monaco-editor.focused[data-uri$="/${name}"]`).waitFor();
    });
  }

  command(title: string): Promise<void> {
    return this.gesture(async () => {
      await this.page.keyboard.press("F1");
      await this.quickInput.locator("input[type=text]").fill(`>${title}`);
      await this.quickInput.locator(`.monaco-list-row[aria-label^="${title}"]`).first().click();
    });
  }

  goTo(line: number, column: number): Promise<void> {
    return this.gesture(async () => {
      await this.page.keyboard.press("Control+g");
      await this.quickInput.locator("input[type=text]").fill(`:${line}:${column}`);
      await this.quickInput.getByText(`Go to line ${line} and character ${column}`).waitFor();
      await this.page.keyboard.press("Enter");
      await this.page.getByText(`Ln ${line}, Col ${column}`).waitFor();
    });
  }

  async hover(line: number, column: number): Promise<Locator> {
    await this.goTo(line, column);
    const hover = this.editor.locator(".monaco-hover:visible");
    await eventually(async () => {
      await this.command("Show or Focus Hover");
      await hover.waitFor({ timeout: GESTURE_MS });
    });
    return hover;
  }

  async quickFix(title: string): Promise<void> {
    const menu = this.page.locator(".action-widget");
    await this.gesture(async () => {
      await this.page.keyboard.press("Control+.");
      await menu.getByText(title).waitFor();
    });
    await eventually(async () => {
      if ((await textOf(menu.locator(".focused"))).includes(title)) return;
      await this.page.keyboard.press("ArrowDown");
      throw new Error(`"${title}" cannot be chosen`);
    });
    await this.page.keyboard.press("Enter");
  }

  /** The page of one of the extension's side views. */
  view(name: "explanation" | "plot"): Promise<Frame> {
    return eventually(async () => {
      for (const frame of this.page.frames()) {
        if (await frame.locator(`body#${name}`).count()) return frame;
      }
      throw new Error(`the ${name} view is not open`);
    });
  }

  async widenSideBar(width: number): Promise<void> {
    const bar = await this.page.locator(".part.sidebar").boundingBox();
    if (!bar) throw new Error("the side bar is closed");
    await this.page.mouse.move(bar.x + bar.width, bar.y + 10);
    await this.page.mouse.down();
    await this.page.mouse.move(bar.x + width, bar.y + 10);
    await this.page.mouse.up();
  }

  async screenshot(name: string): Promise<void> {
    await this.page.screenshot({
      animations: "disabled",
      path: path.join(required("PINCER_SCREENSHOTS"), `${name}.png`),
    });
  }
}
