// Starts `dslp lsp`, and shows the goals at the cursor in a read-only editor at the side.
const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

const GOALS = vscode.Uri.parse("dslp-goals:Goals.dslp");

let client;

function followGoals(context) {
  const changed = new vscode.EventEmitter();
  let text = "";
  // Counts the requests, so that a late answer does not replace a newer one.
  let asked = 0;

  async function refresh() {
    const editor = vscode.window.activeTextEditor;
    const isGoals = (it) => it.document.uri.scheme === GOALS.scheme;
    if (editor?.document.languageId !== "dslp" || isGoals(editor)) return;
    if (!vscode.window.visibleTextEditors.some(isGoals)) return;
    const number = ++asked;
    const params = client.code2ProtocolConverter.asTextDocumentPositionParams(editor.document, editor.selection.active);
    const goals = await client.sendRequest("dslp/goals", { ...params, width: 60 }).catch(() => null);
    if (number !== asked) return;
    text = goals ? `${goals.theorem}\n\n${goals.text}\n` : "No proof here.\n";
    changed.fire(GOALS);
    if (goals?.pending) setTimeout(refresh, 100);
  }

  async function show() {
    const options = { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true, preview: false };
    await vscode.window.showTextDocument(GOALS, options);
    await refresh();
  }

  context.subscriptions.push(
    vscode.workspace.registerTextDocumentContentProvider(GOALS.scheme, {
      onDidChange: changed.event,
      provideTextDocumentContent: () => text,
    }),
    vscode.commands.registerCommand("dslp.showGoals", show),
    vscode.window.onDidChangeTextEditorSelection((event) => {
      if (event.textEditor === vscode.window.activeTextEditor) refresh();
    }),
    vscode.window.onDidChangeActiveTextEditor(refresh),
    client.onNotification("dslp/progress", refresh),
  );
}

exports.activate = async (context) => {
  const [command, ...args] = vscode.workspace.getConfiguration("dslp").get("command");
  const documentSelector = ["file", "untitled"].map((scheme) => ({ scheme, language: "dslp" }));
  client = new LanguageClient("dslp", "dslp", { command, args }, { documentSelector });
  followGoals(context);
  await client.start();
};

exports.deactivate = () => client?.stop();
