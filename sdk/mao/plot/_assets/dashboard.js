// The dashboard's entry point: it polls `mao-cli dashboard` for what has changed.

import { byId, setText, showMessage } from "./dom.js";
import { sentence } from "./format.js";
import { readPacket } from "./results.js";
import { drawStudies } from "./studies.js";
import { StudyPage } from "./study.js";

const POLL_MS = 1000;
const PATIENCE_MS = 5000;
// After a slow answer, wait this many times as long, to leave the server to its workers.
const REST = 5;

const TITLES = { 404: "This study is not there", 503: "The mao server is not answering" };

class Trouble extends Error {
  constructor(title, message) {
    super(message);
    this.title = title;
  }
}

async function get(path, query = {}) {
  const response = await fetch(`api/${path}?${new URLSearchParams(query)}`).catch(() => {
    throw new Trouble("The dashboard has stopped", "Start it again with `mao-cli dashboard`");
  });
  if (!response.ok) throw new Trouble(TITLES[response.status], await response.text());
  return response;
}

function sleep(milliseconds) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

/** Run `step` again and again while the tab is visible. */
async function poll(step, onError, longestRest = Infinity) {
  for (;;) {
    const started = performance.now();
    await step().catch(onError);
    await sleep(Math.max(POLL_MS, Math.min(longestRest, REST * (performance.now() - started))));
    while (document.hidden) await sleep(POLL_MS / 4);
  }
}

function showConnection(state, text, alert = "") {
  byId("connection").className = state;
  byId("connection").textContent = text;
  byId("alert").hidden = !alert;
  if (byId("alert").textContent !== alert) byId("alert").textContent = alert;
}

/** Say what is wrong: above what is on the page already, or else in its place. */
function showTrouble({ title = "This cannot be shown", message }) {
  const cause = sentence(message);
  if (byId("message").hidden) {
    showConnection(
      "offline",
      "Not updating",
      `${title}. ${cause} Below is the last data received.`,
    );
  } else {
    showConnection("offline", "Not updating");
    showMessage(title, cause, " This page keeps trying.");
  }
}

function watch(step) {
  const attempt = async () => {
    const slow = setTimeout(() => showConnection("waiting", "Waiting for the server"), PATIENCE_MS);
    await step().finally(() => clearTimeout(slow));
    showConnection("live", "Live");
  };
  poll(attempt, showTrouble, PATIENCE_MS);
}

function watchStudies() {
  let shown = null;
  watch(async () => {
    const text = await (await get("studies")).text();
    if (text !== shown || byId("studies").hidden) drawStudies(JSON.parse(text));
    shown = text;
  });
}

function watchStudy(study) {
  let page = null;
  /** Fetch a costly figure apart from the trials, and again only when there are new results. */
  const follow = (path, show, onFault) => {
    let known = null;
    const step = async () => {
      const size = page.results.size + page.packet.status.skipped;
      if (size !== known) show(await (await get(path, { study })).json());
      known = size;
    };
    poll(step, (error) => {
      if (!error.title) onFault(error.message);
    });
  };
  const start = (packet) => {
    // Here the run comes first, as it is still going on.
    byId("heading").after(byId("tiles"));
    page = new StudyPage(packet);
    offerExplanation(study, page);
    follow("front", (front) => page.setFront(front), console.error);
    follow(
      "history",
      (history) => page.setHistory(history),
      (note) => page.setHistory({ note }),
    );
  };
  watch(async () => {
    const response = await get("trials", { study, after: page?.packet.cursor ?? 0 });
    const packet = readPacket(await response.arrayBuffer());
    if (!page) start(packet);
    else if (isSameStudy(page.packet, packet)) page.update(packet);
    else location.reload();
  });
}

/** Models take seconds to fit, so they are fetched only when asked for. */
function offerExplanation(study, page) {
  const button = byId("explain");
  button.hidden = false;
  button.addEventListener("click", async () => {
    const trial = page.results.ids.values[page.selection.choice.row] ?? "";
    button.disabled = true;
    setText("drivers-note", "Fitting the models…");
    try {
      page.setExplanation(await (await get("explanation", { study, trial })).json());
    } catch ({ message }) {
      setText("drivers-note", sentence(message));
    }
    button.disabled = false;
  });
}

/** Not so if the study was changed, deleted and made again, or its store put back from a backup. */
function isSameStudy(before, after) {
  return (
    before.uid === after.uid && before.restores === after.restores && before.cursor <= after.cursor
  );
}

const studyName = new URLSearchParams(location.search).get("study");
byId("all-studies").hidden = studyName === null;
if (studyName === null) watchStudies();
else watchStudy(studyName);
