// A webview in the side bar. Its page is fixed: content reaches it only as data, which its script sets as text.
import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import * as path from "node:path";

import * as vscode from "vscode";

import type { FromView } from "./protocol";

export abstract class SideView<Content, Action> implements vscode.WebviewViewProvider {
  private view: vscode.WebviewView | undefined;

  /** `name` is that of the view's script, and the start of its id. */
  constructor(
    private readonly extension: vscode.Uri,
    private readonly name: string,
  ) {}

  /** Sends the present content. Called whenever the page has been loaded or shown. */
  protected abstract refresh(): void;

  protected abstract act(action: Action): void;

  private get id(): string {
    return `pincer.${this.name}View`;
  }

  protected get isVisible(): boolean {
    return this.view?.visible ?? false;
  }

  register(): vscode.Disposable {
    return vscode.window.registerWebviewViewProvider(this.id, this, {
      webviewOptions: { retainContextWhenHidden: true },
    });
  }

  /** Leaves the focus in the editor. */
  async reveal(): Promise<void> {
    await vscode.commands.executeCommand(`${this.id}.focus`, { preserveFocus: true });
  }

  protected send(content: Content): void {
    void this.view?.webview.postMessage(content);
  }

  resolveWebviewView(view: vscode.WebviewView): void {
    this.view = view;
    view.onDidDispose(() => (this.view = undefined));
    const { webview } = view;
    webview.onDidReceiveMessage((message: FromView<Action>) =>
      message === "ready" ? this.refresh() : this.act(message),
    );
    view.onDidChangeVisibility(() => this.refresh());

    // Inline, so that the page has nothing to load and may load nothing.
    const read = (file: string) => readFileSync(path.join(this.extension.fsPath, file), "utf8");
    const nonce = randomUUID();
    const policy = `default-src 'none'; base-uri 'none'; style-src 'nonce-${nonce}'; script-src 'nonce-${nonce}'`;
    webview.options = { enableScripts: true, enableForms: false, localResourceRoots: [] };
    webview.html = `<!DOCTYPE html>
      <html lang="en">
        <head>
          <meta charset="utf-8">
          <meta http-equiv="Content-Security-Policy" content="${policy}">
          <style nonce="${nonce}">${read("media/view.css")}</style>
        </head>
        <body id="${this.name}"><script nonce="${nonce}">${read(`dist/${this.name}.js`)}</script></body>
      </html>`;
  }
}
