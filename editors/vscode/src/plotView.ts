// The side view that plots two variables at the cursor's label.
import * as vscode from "vscode";

import type { Axes, PlotContent } from "./protocol";
import { isAnalysed, type Server } from "./server";
import { SideView } from "./sideView";

/** A cursor that is still moving gets no plot. */
const SETTLE_MS = 40;

export class PlotView extends SideView<PlotContent, Axes> {
  /** What the user chose in each document. */
  private readonly axes = new WeakMap<vscode.TextDocument, Axes>();
  private pending: vscode.CancellationTokenSource | undefined;

  constructor(
    extension: vscode.Uri,
    private readonly server: Server,
  ) {
    super(extension, "plot");
  }

  refresh(): void {
    this.pending?.cancel();
    if (!this.isVisible) return;
    const { token } = (this.pending = new vscode.CancellationTokenSource());
    const timer = setTimeout(() => {
      void this.load(token)
        .catch((error: unknown) => `No plot: ${error instanceof Error ? error.message : String(error)}`)
        .then((content) => {
          if (!token.isCancellationRequested) this.send(content);
        });
    }, SETTLE_MS);
    token.onCancellationRequested(() => clearTimeout(timer));
  }

  protected act(axes: Axes): void {
    const document = vscode.window.activeTextEditor?.document;
    if (document) this.axes.set(document, axes);
    this.refresh();
  }

  private async load(token: vscode.CancellationToken): Promise<PlotContent> {
    const editor = vscode.window.activeTextEditor;
    if (!editor || !isAnalysed(editor.document)) return "Open a While or C file to plot two of its variables.";
    if (this.server.isDown) return "Pincer is not running.";
    const chosen = this.axes.get(editor.document) ?? {};
    let plot = await this.server.plot(editor, chosen, token);
    const variables = plot?.variables;
    // The chosen ones may belong to another function.
    if (variables && Object.values(chosen).some((name: string) => !variables.includes(name))) {
      plot = await this.server.plot(editor, {}, token);
    }
    return plot ?? "Put the cursor on a statement to plot the values before it.";
  }
}
