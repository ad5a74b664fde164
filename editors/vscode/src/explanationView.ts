// The side view with the last explanation.
import * as path from "node:path";

import * as vscode from "vscode";

import type { Explanation, ExplanationContent, GoTo } from "./protocol";
import { SideView } from "./sideView";

export class ExplanationView extends SideView<ExplanationContent, GoTo> {
  private content: ExplanationContent = null;

  constructor(extension: vscode.Uri) {
    super(extension, "explanation");
  }

  async show(explanation: Explanation): Promise<void> {
    const uri = vscode.Uri.parse(explanation.uri);
    const document = vscode.workspace.textDocuments.find((open) => open.uri.toString() === uri.toString());
    this.content = {
      explanation: { ...explanation, uri: uri.toString() },
      fileName: path.posix.basename(uri.path),
      isStale: document?.version !== explanation.version,
    };
    this.refresh();
    await this.reveal();
  }

  noteEdit({ document, contentChanges }: vscode.TextDocumentChangeEvent): void {
    if (
      contentChanges.length > 0 &&
      this.content?.explanation.uri === document.uri.toString() &&
      !this.content.isStale
    ) {
      this.content.isStale = true;
      this.refresh();
    }
  }

  protected refresh(): void {
    this.send(this.content);
  }

  protected act({ uri: linked, range: { start, end } }: GoTo): void {
    if (!this.content) return;
    const uri = vscode.Uri.parse(linked ?? this.content.explanation.uri).toString();
    void vscode.window.showTextDocument(vscode.Uri.parse(uri), {
      selection: new vscode.Range(start.line, start.character, end.line, end.character),
      viewColumn: vscode.window.visibleTextEditors.find(({ document }) => document.uri.toString() === uri)?.viewColumn,
    });
  }
}
