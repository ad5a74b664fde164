// Finds the server's binary.
import { constants } from "node:fs";
import { access, chmod, stat } from "node:fs/promises";
import { homedir } from "node:os";
import * as path from "node:path";

import * as vscode from "vscode";

const SUFFIX = process.platform === "win32" ? ".exe" : "";

/** `pincer.path` if it is set; else the bundled binary, or an installed one. Throws a message that says what to do. */
export async function findBinary(extension: vscode.Uri): Promise<string> {
  const configured = vscode.workspace.getConfiguration("pincer").get<string>("path")?.trim();
  if (configured) {
    const found = await firstExecutable(candidatesFor(configured));
    if (found) return found;
    throw new Error(
      `The setting pincer.path names "${configured}", which is not an executable file. ` +
        "Correct it, or clear it to use the bundled server.",
    );
  }
  const bundled = path.join(extension.fsPath, "bin", `pincer${SUFFIX}`);
  // Some ways of unpacking an extension lose the executable bit.
  await chmod(bundled, 0o755).catch(() => undefined);
  const installed = path.join(process.env.CARGO_HOME ?? path.join(homedir(), ".cargo"), "bin", `pincer${SUFFIX}`);
  const found = await firstExecutable([bundled, ...candidatesFor("pincer"), installed]);
  if (found) return found;
  throw new Error(
    'The pincer binary is neither bundled nor on PATH. Run "cargo install --locked --path server" in ' +
      "Pincer's repository and restart the server, or set pincer.path.",
  );
}

function candidatesFor(configured: string): string[] {
  const workspace = vscode.workspace.workspaceFolders?.[0]?.uri.fsPath ?? homedir();
  const expanded = configured.replace(/^~(?=[/\\])/, homedir).replace("${workspaceFolder}", () => workspace);
  const isBareName = path.basename(expanded) === expanded;
  const folders = isBareName ? (process.env.PATH ?? "").split(path.delimiter).filter(Boolean) : [workspace];
  return folders.flatMap((folder) => [path.resolve(folder, expanded), path.resolve(folder, expanded + SUFFIX)]);
}

async function firstExecutable(candidates: string[]): Promise<string | undefined> {
  for (const candidate of candidates) {
    try {
      await access(candidate, constants.X_OK);
      if ((await stat(candidate)).isFile()) return candidate;
    } catch {
      continue;
    }
  }
  return undefined;
}
