// A mark in the gutter beside each confirmed alarm.
import * as vscode from "vscode";

export function markConfirmedAlarms(extension: vscode.Uri): vscode.Disposable {
  const mark = vscode.window.createTextEditorDecorationType({
    gutterIconPath: vscode.Uri.joinPath(extension, "media", "confirmed.svg"),
    gutterIconSize: "contain",
  });
  const update = () => {
    for (const editor of vscode.window.visibleTextEditors) {
      const alarms = vscode.languages.getDiagnostics(editor.document.uri).filter(isConfirmed);
      editor.setDecorations(
        mark,
        alarms.map(({ range }) => new vscode.Range(range.start, range.start)),
      );
    }
  };
  return vscode.Disposable.from(
    mark,
    vscode.languages.onDidChangeDiagnostics(update),
    vscode.window.onDidChangeVisibleTextEditors(update),
  );
}

function isConfirmed({ source, code }: vscode.Diagnostic): boolean {
  const name = typeof code === "object" ? code.value : code;
  return source === "pincer" && String(name).startsWith("confirmed-");
}
