// What each key, button and gesture does.

import { Calipers } from "./calipers.js";
import { Paper } from "./paper.js";
import { readSheet, writeSheet } from "./sheet.js";
import { readIndex, tracesOf } from "./signals.js";
import { Work } from "./work.js";

const KEYS = {
  t: "true",
  f: "false",
  u: "unsure",
  z: "undo",
  backspace: "undo",
  k: "previous",
  pageup: "previous",
  j: "next",
  pagedown: "next",
  arrowleft: "earlier",
  arrowright: "later",
  a: "home",
  home: "home",
  arrowup: "larger",
  "+": "larger",
  "=": "larger",
  arrowdown: "smaller",
  "-": "smaller",
  "[": "slower",
  "]": "faster",
  c: "calipers",
  r: "rhythm",
  n: "note",
  i: "rater",
  s: "save",
  l: "load",
  "?": "help",
  h: "help",
};
const ARROWS = { arrowleft: [-1, 0], arrowright: [1, 0], arrowup: [0, -1], arrowdown: [0, 1] };
const REPEATABLE = ["earlier", "later", "previous", "next"]; // a key that sticks labels nothing
const FIELDS = ["rhythm", "note", "rater"];

const element = (id) => document.getElementById(id);
const paper = new Paper(element("paper"), element("overview"));
const calipers = new Calipers(paper);
let index;
let work;
let shown; // the number of the alarm on the paper
let measuring = false; // a finger and the arrows then move the calipers, and not the paper
let news = "";

// Everything that the rater does waits its turn, so an answer is to the alarm that was drawn.
let turn = Promise.resolve();
function inTurn(action) {
  turn = turn
    .then(action)
    .then(refresh)
    .catch((error) => say(`Something failed: ${error.message}.`, true));
}

function say(text, urgent) {
  element("message").textContent = text;
  element("message").classList.toggle("urgent", urgent);
}

async function refresh() {
  const { place, undoable } = work.state;
  if (place !== shown) {
    const damaged = () => {
      news = "This alarm's signal is missing: the file may have been cut short.";
      return [];
    };
    paper.show(await tracesOf(place).catch(damaged));
    [shown, measuring, calipers.points] = [place, false, null];
    if (place + 1 < work.size) tracesOf(place + 1).catch(() => {});
  }
  const { answered, unsaved, size, answer } = work;
  const texts = {
    title: index.alarms[place].title,
    remark: index.alarms[place].remark,
    place: `Alarm ${place + 1} of ${size}`,
    answered: `${answered} answered`,
    save: unsaved ? `Save labels (${unsaved} unsaved)` : "Save labels",
  };
  for (const [id, text] of Object.entries(texts)) element(id).textContent = text;
  Object.assign(element("progress"), { max: size, value: answered });
  element("save").classList.toggle("unsaved", unsaved > 0);
  element("undo").disabled = !undoable.length;
  for (const button of element("answers").children) {
    button.setAttribute("aria-pressed", button.dataset.do === answer.label);
  }
  for (const id of FIELDS) {
    if (element(id) !== document.activeElement || id === "rhythm") {
      element(id).value = { ...answer, rater: work.rater }[id] ?? "";
    }
  }
  say(...message());
  redraw();
}

function message() {
  if (news) return [news, true];
  if (!work.remembered) return ["This browser cannot remember your work, so save it often.", true];
  if (work.answered === work.size) {
    const next = work.unsaved ? "Press Save labels, and send the file." : "The labels are saved.";
    return [`Every alarm has an answer. ${next}`, true];
  }
  const question = "Did the patient have this arrhythmia in the seconds before the red line?";
  return [work.rater ? question : `${question} Please give your initials too.`, false];
}

function redraw() {
  calipers.draw(paper.draw());
  element("gain").textContent = `×${2 ** paper.gain}`;
  element("speed").textContent = `${paper.speed} mm/s`;
  element("measured").value = calipers.reading;
  element("calipers").setAttribute("aria-pressed", measuring);
}

function save() {
  if (!work.answered) {
    news = "There is nothing to save yet.";
    return;
  }
  const sheet = new Blob([writeSheet(index, work.state.answers, work.rater)], { type: "text/csv" });
  const name = ["labels", work.rater.replace(/[^\p{L}\p{N}]/gu, "")].filter(Boolean).join("-");
  const link = { href: URL.createObjectURL(sheet), download: `${name}.csv` };
  Object.assign(document.createElement("a"), link).click();
  work.markSaved();
}

async function load(file) {
  try {
    const { answers, rater, others } = readSheet(index, new Uint8Array(await file.arrayBuffer()));
    if (rater) changeRater(rater);
    work.load(answers);
    news = `Labels loaded from ${file.name}: ${Object.keys(answers).length}.`;
    if (others) news += ` Rows with no label, or of other alarms: ${others}.`;
  } catch (error) {
    news = `${file.name} was not loaded: ${error.message}.`;
  }
}

function changeRater(rater) {
  const earlier = work;
  if (rater.toUpperCase() === earlier.rater.toUpperCase()) return;
  work = new Work(index, rater);
  if (!earlier.rater || !earlier.remembered) {
    work.adopt(earlier);
  } else if (earlier.answered) {
    news = `The answers of ${earlier.rater} are put aside. Give those initials to return to them.`;
  }
  work.remember();
}

const ACTIONS = {
  true: () => work.label("true"),
  false: () => work.label("false"),
  unsure: () => work.label("unsure"),
  undo: () => work.undo(),
  previous: () => work.goTo(work.state.place - 1),
  next: () => work.goTo(work.state.place + 1),
  earlier: () => paper.scroll(-paper.seconds / 4),
  later: () => paper.scroll(paper.seconds / 4),
  home: () => paper.scroll(-paper.scrolled),
  larger: () => paper.changeGain(1),
  smaller: () => paper.changeGain(-1),
  faster: () => paper.changeSpeed(1),
  slower: () => paper.changeSpeed(-1),
  calipers: () => {
    measuring = !measuring;
    calipers.points = null;
    if (measuring) calipers.place();
  },
  save,
};

/** Those that move the focus act at once, so that the very next key goes to its field. */
function act(name) {
  if (FIELDS.includes(name)) element(name).focus();
  else if (name === "load") element("file").click();
  else if (name === "help") element("help").showModal();
  else {
    inTurn(() => {
      news = "";
      ACTIONS[name]();
    });
  }
}

function onKey(event) {
  const key = event.key.toLowerCase();
  const commanded = (event.ctrlKey && !event.altKey) || event.metaKey; // Ctrl with Alt is AltGr
  if (element("help").open || (event.altKey && key in ARROWS)) return;
  if (FIELDS.includes(event.target.id) && !(commanded && key === "s")) {
    if (key !== "enter" && key !== "escape") return;
    event.target.blur();
  } else if (measuring && key in ARROWS) {
    const [across, down] = ARROWS[key].map((sign) => (event.repeat ? 4 * sign : sign));
    inTurn(() => measuring && calipers.nudge(0.01 * across, down, event.shiftKey));
  } else if (key in KEYS && (!commanded || key === "s" || key === "z")) {
    if (!event.repeat || REPEATABLE.includes(KEYS[key])) act(KEYS[key]);
  } else {
    return;
  }
  event.preventDefault();
}

/** Call `begin` when a pointer comes down on a canvas, and what it returns as that moves. */
function onDrag(canvas, begin) {
  canvas.addEventListener("pointerdown", (down) => {
    const move = begin(down);
    canvas.setPointerCapture(down.pointerId);
    canvas.onpointermove = (event) => {
      move(event);
      redraw();
    };
    canvas.onpointermove(down);
  });
  canvas.addEventListener("lostpointercapture", () => {
    canvas.onpointermove = null;
  });
}

onDrag(element("overview"), () => (event) => paper.jump(event.offsetX / event.target.clientWidth));
onDrag(element("paper"), (down) => {
  if (measuring || down.pointerType === "mouse") {
    calipers.begin(down.offsetX, down.offsetY);
    return (event) => calipers.stretch(event.offsetX, event.offsetY);
  }
  const held = paper.timeAt(down.offsetX);
  return (event) => paper.scroll(held - paper.timeAt(event.offsetX));
});
element("paper").addEventListener("wheel", (event) => {
  if (event.ctrlKey) return;
  event.preventDefault();
  paper.scroll((event.deltaX + event.deltaY) / paper.second);
  redraw();
});

addEventListener("keydown", onKey);
for (const button of document.querySelectorAll("[data-do]")) {
  button.addEventListener("click", (event) => {
    if (event.detail) button.blur(); // or else the space bar would press it again
    act(button.dataset.do);
  });
}
for (const id of ["rhythm", "note"]) {
  element(id).addEventListener("input", ({ target: { value } }) => {
    inTurn(() => work.remark({ [id]: value }));
  });
}
element("rhythm").addEventListener("pointerdown", ({ target }) => {
  // Chosen by hand, it gives the keys back at once: F must mean false, and not fibrillation.
  target.addEventListener("change", () => target.blur(), { once: true });
});
element("rater").addEventListener("change", ({ target: { value } }) => {
  inTurn(() => changeRater(value.trim()));
});
element("file").addEventListener("change", ({ target }) => {
  const [file] = target.files;
  if (file) inTurn(() => load(file).finally(() => Object.assign(target, { value: "" })));
});
addEventListener("storage", (event) => {
  if (event.key === work?.key) inTurn(() => work.recall()); // the same page, in another tab
});
addEventListener("beforeunload", (event) => {
  if (work?.unsaved) event.preventDefault();
});
new ResizeObserver(redraw).observe(element("paper"));

inTurn(async () => {
  index = await readIndex();
  work = new Work(index);
  work.remember();
});
