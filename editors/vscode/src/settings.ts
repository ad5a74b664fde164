// The settings that the server gets, and the picker that changes its domains.
import * as vscode from "vscode";

const SERVER_SETTINGS = [
  ...["domains", "backward", "reduce", "narrowing", "thresholds", "delay", "unroll", "under", "effort"],
  ...["enable", "disable", "cflags", "extra-cflags", "database", "inputs", "allocation", "link", "hidden"],
  ...["valueHints", "invariantHints", "codeLens"],
];

const DOMAINS = {
  constant: "x = c",
  sign: "x < 0, x = 0, x ≠ 0",
  parity: "x is even, x is odd",
  interval: "a ≤ x ≤ b",
  congruence: "x ∈ r + mℤ",
  pentagon: "intervals and x < y",
  octagon: "±x ± y ≤ c",
  affine: "a·x + b·y + … = c",
  polyhedra: "a·x + b·y + … ≤ c",
};

/** Only what the user has set, so that the defaults of this extension do not override `pincer.toml`. */
export function userSettings(scope?: vscode.Uri): Record<string, unknown> {
  const configuration = vscode.workspace.getConfiguration("pincer", scope);
  const entries = SERVER_SETTINGS.map((name) => {
    const set = configuration.inspect(name);
    return [name, set?.workspaceFolderValue ?? set?.workspaceValue ?? set?.globalValue] as const;
  });
  const isSet = (value: unknown) => value !== undefined && value !== "" && !(Array.isArray(value) && !value.length);
  return Object.fromEntries(entries.filter(([, value]) => isSet(value)));
}

/** `current` is what the server uses for the active file, wherever that was set. */
export function pickDomains(current: string): void {
  const picker = vscode.window.createQuickPick();
  const auto = { label: "auto", description: "whatever decides most" };
  const domains = Object.entries(DOMAINS).map(([label, description]) => ({ label, description }));
  picker.title = "Pincer: abstract domains";
  picker.placeholder = "Keep auto, or tick the domains for a textbook analysis";
  picker.canSelectMany = true;
  picker.items = [auto, ...domains];
  picker.selectedItems = picker.items.filter((item) => current.split(/\s*,\s*/).includes(item.label));

  // `auto` and a list exclude each other; the one that was ticked last stays.
  let hadAuto = current === "auto";
  picker.onDidChangeSelection((items) => {
    if (items.includes(auto) && items.length > 1) {
      picker.selectedItems = hadAuto ? items.filter((item) => item !== auto) : [auto];
    } else {
      hadAuto = items.includes(auto);
    }
  });
  picker.onDidAccept(() => {
    const chosen = domains.filter((domain) => picker.selectedItems.includes(domain));
    void store("domains", chosen.map((domain) => domain.label).join(",") || "auto");
    picker.hide();
  });
  picker.onDidHide(() => picker.dispose());
  picker.show();
}

/** Writes where the setting already has a value, else to the workspace if there is one. */
async function store(name: string, value: string): Promise<void> {
  const configuration = vscode.workspace.getConfiguration("pincer", vscode.window.activeTextEditor?.document.uri);
  const { Global, Workspace, WorkspaceFolder } = vscode.ConfigurationTarget;
  const isInFolder = configuration.inspect(name)?.workspaceFolderValue !== undefined;
  const target = isInFolder ? WorkspaceFolder : vscode.workspace.workspaceFolders?.length ? Workspace : Global;
  await configuration.update(name, value, target);
}
