// Every page works without this script. It adds key files, copy buttons and confirmation,
// saves pasting a sign-in link, and waits for a request's answer or a login's end.

const MAX_KEY_FILE_BYTES = 32 * 1024;
const WATCH_PAUSE_MS = 1000;
const COUNT_PATIENCE_MS = 3000;
const TOO_LARGE = "That file is over 32 KiB, so it was not sent. Use the file whose name ends in .pub.";
// The last is how an OpenSSH private key starts when its BEGIN line was left out.
const PRIVATE_KEY = /PRIVATE KEY|PuTTY-User-Key-File|Private-Lines|b3BlbnNzaC1rZXktdjE/;
const PUBLIC_KEY = /(^|[\s"'])AAAA[B-I][\w+/]{16}|BEGIN [A-Z0-9 ]*PUBLIC KEY/;

/**
 * @template {Element} T
 * @param {string} id
 * @param {new () => T} type
 * @returns {T}
 */
function byId(id, type) {
  const found = document.getElementById(id);
  if (!(found instanceof type)) throw new Error(`the page lacks #${id}`);
  return found;
}

/**
 * Only what looks like a public key may leave the browser, so that a private key in a form
 * unknown to us stays here too.
 * @param {string} text
 * @returns {string} why it may not, or nothing
 */
function objection(text) {
  if (PRIVATE_KEY.test(text)) {
    return "That is a private key, so it was not sent. Use the file whose name ends in .pub.";
  }
  return PUBLIC_KEY.test(text)
    ? ""
    : "That is not a public key, so it was not sent. Use the file whose name ends in .pub.";
}

/**
 * Windows PowerShell saves files as UTF-16.
 * @param {File} file
 */
async function textOf(file) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  const wide = { 0xff: "utf-16le", 0xfe: "utf-16be" }[bytes[0] ?? 0];
  return new TextDecoder(wide ?? "utf-8").decode(bytes);
}

/** @param {HTMLFormElement} form */
function acceptKeyFiles(form) {
  const key = byId("key", HTMLTextAreaElement);
  const fileName = byId("key-file-name", HTMLInputElement);
  const picker = byId("key-file", HTMLInputElement);
  const problem = byId("key-problem", HTMLElement);
  const choose = byId("choose-key", HTMLButtonElement);

  /** @param {string} message */
  const report = (message) => {
    problem.textContent = message;
    problem.hidden = !message;
    key.setAttribute("aria-invalid", String(Boolean(message)));
  };

  /** @param {File | undefined} file */
  const load = async (file) => {
    if (!file) return;
    const fits = file.size <= MAX_KEY_FILE_BYTES;
    const text = fits ? await textOf(file).catch(() => "") : "";
    const refusal = fits ? objection(text) : TOO_LARGE;
    report(refusal);
    key.value = refusal ? "" : text.trim();
    fileName.value = refusal ? "" : file.name;
    picker.value = "";
    (refusal ? key : byId("label", HTMLInputElement)).focus();
  };

  choose.hidden = false;
  key.placeholder = "Paste a public key, or drop its .pub file here";
  choose.addEventListener("click", () => picker.click());
  picker.addEventListener("change", () => load(picker.files?.[0]));

  // On the whole page, since a browser opens a file that is dropped beside the target.
  document.addEventListener("dragover", (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    form.classList.add("dropping");
  });
  document.addEventListener("dragleave", () => form.classList.remove("dropping"));
  document.addEventListener("drop", (event) => {
    form.classList.remove("dropping");
    const file = event.dataTransfer?.files[0];
    if (!file) return;
    event.preventDefault();
    void load(file);
  });

  key.addEventListener("input", () => {
    fileName.value = "";
    report(PRIVATE_KEY.test(key.value) ? objection(key.value) : "");
  });
  form.addEventListener("submit", (event) => {
    const refusal = objection(key.value);
    if (!refusal) return;
    event.preventDefault();
    key.value = "";
    report(refusal);
    key.focus();
  });
}

/** @param {Element} command */
function addCopyButton(command) {
  const text = command.querySelector("pre");
  if (!text) return;
  const button = document.createElement("button");
  button.type = "button";
  button.className = "small";
  button.textContent = "Copy";
  button.setAttribute("aria-live", "polite");
  button.addEventListener("click", async () => {
    try {
      await navigator.clipboard.writeText(text.textContent ?? "");
      button.textContent = "Copied";
    } catch {
      // There is no clipboard over plain HTTP, or without permission.
      getSelection()?.selectAllChildren(text);
      button.textContent = "Selected";
    }
  });
  button.addEventListener("blur", () => (button.textContent = "Copy"));
  command.append(button);
}

/**
 * Asks the portal how many open logins a form would end. Nothing waits for the answer.
 * @param {HTMLFormElement} form
 * @returns {Promise<string>}
 */
async function loginsEndedBy(form) {
  const fields = new FormData(form);
  const query = new URLSearchParams();
  for (const name of ["user", "fingerprint", "serial", "ban", "lock"]) {
    const value = fields.get(name);
    if (typeof value === "string") query.set(name, value);
  }
  try {
    const answer = await fetch(`/ssh/my/logins/reached?${query}`, {
      redirect: "error",
      signal: AbortSignal.timeout(COUNT_PATIENCE_MS),
    });
    if (answer.ok) return await answer.text();
  } catch {
    // The form works without the history.
  }
  return "It is not known how many open logins this ends.";
}

/** Asks before a button with `data-confirm` submits its form. */
function confirmSubmissions() {
  const dialog = byId("confirm", HTMLDialogElement);
  const proceed = byId("confirm-yes", HTMLButtonElement);
  /** @type {HTMLButtonElement | null} */
  let asking = null;
  let questions = 0;

  document.addEventListener("submit", (event) => {
    const button = event.submitter;
    if (!(button instanceof HTMLButtonElement) || !button.dataset.confirm) return;
    if (dialog.open && button === asking) return;
    event.preventDefault();
    asking = button;
    byId("confirm-question", HTMLElement).textContent = button.dataset.confirm;
    proceed.textContent = button.textContent;
    const logins = byId("confirm-logins", HTMLElement);
    const question = ++questions;
    logins.hidden = !("endsLogins" in button.dataset);
    if (!logins.hidden && button.form) {
      logins.textContent = "Looking for the open logins that this ends…";
      void loginsEndedBy(button.form).then((text) => {
        if (question === questions) logins.textContent = text;
      });
    }
    dialog.showModal();
  });
  proceed.addEventListener("click", () => {
    asking?.form?.requestSubmit(asking);
    dialog.close();
  });
  byId("confirm-no", HTMLButtonElement).addEventListener("click", () => dialog.close());
}

/**
 * A sign-in link has its secret in the fragment, which only a script can read.
 * @param {HTMLInputElement} field
 */
function readSignInLink(field) {
  if (!location.hash || location.hash === "#main") return;
  field.value = location.hash.slice(1);
  byId("link-field", HTMLElement).hidden = true;
  history.replaceState(null, "", location.pathname);
}

/**
 * Loads a pending request's page again once somebody has answered it.
 * @param {HTMLElement} notice
 */
function watchRequest(notice) {
  const look = async () => {
    try {
      const answer = await fetch(`/api/v1/requests/${notice.dataset.request}`);
      if (answer.status === 401) return location.replace(location.pathname);
      if (answer.ok) {
        const { state, approved_by: approvals } = await answer.json();
        if (state !== "pending" || String(approvals.length) !== notice.dataset.approvals) {
          // Not a reload, which would send a refused form again.
          return location.replace(location.pathname);
        }
      }
    } catch {
      // The portal may be restarting.
    }
    setTimeout(look, WATCH_PAUSE_MS);
  };
  setTimeout(look, WATCH_PAUSE_MS);
}

/**
 * Loads a login's page again once its host has reported its end.
 * @param {HTMLElement} notice
 */
function watchLogin(notice) {
  const token = document.querySelector("input[name=csrf_token]");
  if (!(token instanceof HTMLInputElement)) return;
  const look = async () => {
    try {
      const answer = await fetch("/api/v1/logins/show", {
        method: "POST",
        headers: { "content-type": "application/json", "x-csrf-token": token.value },
        body: JSON.stringify({ id: notice.dataset.login }),
      });
      const isGone = [401, 403, 404].includes(answer.status);
      if (isGone || (answer.ok && (await answer.json()).login.closed_at)) return location.reload();
    } catch {
      // The portal may be restarting.
    }
    setTimeout(look, WATCH_PAUSE_MS);
  };
  setTimeout(look, WATCH_PAUSE_MS);
}

const ending = document.getElementById("ending");
if (ending) watchLogin(ending);
const watched = document.getElementById("watch");
if (watched) watchRequest(watched);
const linkField = document.getElementById("link");
if (linkField instanceof HTMLInputElement) readSignInLink(linkField);
const signForm = document.getElementById("sign");
if (signForm instanceof HTMLFormElement) acceptKeyFiles(signForm);
document.querySelectorAll(".command").forEach(addCopyButton);
confirmSubmissions();
