// The Config view: one of two editors, what stands in the way of saving, and the save bar.

import { AS_TYPED, button, list, segments } from "../../components/controls.js";
import { count } from "../../format.js";
import { during, h } from "../../render.js";
import { checkToken, explain, isWrongToken } from "../../state/api.js";
import { revertFile } from "../../state/changing.js";
import { confirmDiscard, inTurn, load, noteEdit, openEntry, save, switchTo } from "../../state/config.js";
import { listChanges } from "../../state/draft/changes.js";
import { FormEditor } from "../../state/form.js";
import { ask, configVersion, told } from "../../state/messages.js";
import { awaited } from "../../state/status.js";
import { goTo, once, store } from "../../state/store.js";
import { formView } from "./form.js";
import { repatchButton } from "./repatch.js";

const MOST_FAULTS_LISTED = 50;
const MOST_CHANGES_LISTED = 100;
const NOT_RUNNING = "This is the edited file, and not what runs. Saving applies all of it.";
const LOST_SAVES = {
  unknown: "No answer came, so your changes may or may not be saved. This page will say when it can tell.",
  incomplete: "No answer came, and the controller does not have all your changes so far. Save again.",
};
const { config } = store;

/** `#config/strip/NAME` opens that entry. Back to such an address returns to the place that was left instead. */
export function configView(kind = "", name = "") {
  const { editor, isSaving } = config;
  const mode = editor instanceof FormEditor ? "form" : "toml";
  const modes = segments(
    { form: "Form", toml: "TOML" },
    mode,
    (chosen) => chosen !== mode && inTurn(() => switchTo(chosen)),
  );
  const changes = editor.changes.length;
  return h(
    "div.config",
    { tabindex: -1 },
    h("div.head", h("h2", "Config"), h("div.row", repatchButton(changes), modes)),
    h("div.problems", { role: "status" }, fileNotice()),
    h("div.problems", { role: "alert" }, notices(changes)),
    h(
      "div",
      { key: mode, inert: isSaving },
      editor.tag && (editor instanceof FormEditor ? formView(editor) : textView(editor)),
    ),
    (changes > 0 || isSaving) && saveBar(changes),
    during(`${store.rigNumber} ${configVersion()}`, () => awaited(inTurn(load))),
    kind === "schedule" && editor.tag && during("schedule", () => goTo("#add-schedule", "start")),
    name && during("land", () => (store.route.isNew || !editor.tag) && inTurn(() => openEntry(kind, name))),
  );
}

/** @param {View} text @param {string} tone @param {View} [action] */
const notice = (text, tone, action) => h(`div.problem.${tone}`, h("span.mark", "!"), h("p", text), action);

function fileNotice() {
  const broken = store.status?.problems.find(({ code }) => code === "config_broken");
  if (!broken) return store.status?.config.edited && notice(NOT_RUNNING, "warning");
  const wayOut = store.status.config.stand_in
    ? button("Set up anew", () => location.assign("#setup"))
    : button("Go back to the last good one", () => once("file", revertFile));
  return [notice(broken.detail, "error"), wayOut];
}

/** Each is worked out from its cause, and so goes with it. @param {number} changes */
function notices(changes) {
  const { editor, lostSave, readError } = config;
  if (lostSave === "unknown" || (lostSave && changes)) return notice(LOST_SAVES[lostSave], "warning");
  if (readError) return readFailure(readError);
  const faults = [...(editor instanceof FormEditor && editor.showsDoubts ? editor.doubts : []), ...editor.faults];
  const { text, tone, address } = told("config") ?? {};
  const show = (/** @type {Json} */ fault) => button("Show", () => editor.reveal(fault));
  return [
    text && notice([text, address && [" ", h("a", { href: `${address}#config` }, address)]], tone),
    faults.slice(0, MOST_FAULTS_LISTED).map((fault) => notice(fault.message, "error", show(fault))),
  ];
}

/** @param {import("../../state/api.js").Refused} error */
function readFailure(error) {
  const waiting = `Your changes wait here until the file on the controller is mended. It has a fault: ${error.faults?.[0]?.message}`;
  const retry = () =>
    checkToken().then(
      () => inTurn(load),
      () => {},
    );
  return notice(
    error.faults?.length ? waiting : explain(error),
    "error",
    isWrongToken(error) && button("Enter the token", retry),
  );
}

/** @param {number} changes */
function saveBar(changes) {
  const { editor, isSaving: isOff, lostSave } = config;
  const form = editor instanceof FormEditor ? editor : null;
  const [shift, ...more] = form?.shifts ?? [];
  const state = isOff ? "Saving…" : lostSave ? "No answer" : form ? count(changes, "change") : "Not saved";
  const review = () => ask("Not saved yet", [() => unsavedList(form)], {}, "Close");
  function undo() {
    const entry = form.draft.undo();
    noteEdit();
    if (form.draft.entries.includes(entry)) form.turnTo(entry, null);
  }
  return h(
    "div.savebar",
    shift && h("p.hint.shifts", shift, more.length > 0 && ` So too on ${count(more.length, "other output")}.`),
    button(state, review, { kind: "link.state", isOff: isOff || !form }),
    form?.draft.canUndo && button("Undo", undo, { "aria-label": "Undo the last edit", isOff }),
    button("Discard", () => inTurn(confirmDiscard), { isOff }),
    button("Save", save, { kind: "primary", isOff }),
  );
}

/** @param {FormEditor} form */
function unsavedList({ draft, doubts, shifts }) {
  /** @param {Entry} entry */
  function putBack(entry) {
    draft.step([entry], () => draft.putBack(entry));
    noteEdit();
  }
  const link = (/** @type {Entry} */ entry) =>
    button("Put back", () => putBack(entry), { kind: "link", key: entry.id });
  const changes = listChanges(draft).map(({ text, removed }) => [text, removed && [" ", link(removed)]]);
  const lines = list([...changes, ...doubts.map(({ message }) => message)], MOST_CHANGES_LISTED);
  return [lines, shifts.map((text) => h("p.hint", text))];
}

/** The config as text, with line numbers that mark its faults. @param {import("../../state/text.js").TextEditor} editor */
function textView(editor) {
  const { body, faults } = editor;
  const { line, message } = faults.find((fault) => fault === editor.revealed) ?? {};
  const numbers = body.split("\n").map((_, place) => `${place + 1}\n`);
  const faulty = [...new Set(faults.map((fault) => fault.line).filter(Boolean))].sort((a, b) => a - b);
  const runs = faulty.map((each, place) => [
    numbers.slice(faulty[place - 1], each - 1).join(""),
    h("mark", numbers[each - 1]),
  ]);
  const box = h("textarea", {
    ...AS_TYPED,
    "aria-label": "Config as TOML",
    wrap: "off",
    value: body,
    onscroll: ({ target }) => target.previousSibling.scrollTo(0, target.scrollTop),
    oninput({ target }) {
      editor.body = target.value;
      noteEdit();
    },
  });
  return h(
    "div.card",
    h("p.fault.reason", line && !message.startsWith("line") ? `Line ${line}: ${message}` : message),
    h("div.editor", h("pre.gutter", { "aria-hidden": true }, runs, numbers.slice(faulty.at(-1)).join(""), "\n\n"), box),
    h("p.facts", "The token is left out here, and saving keeps it. Only the file itself can set it."),
  );
}
