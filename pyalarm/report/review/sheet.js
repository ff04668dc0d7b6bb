// Labels as a table of alarms, which pyalarm's commands read as it is. See docs/trial.md.

const FORMAT = 1;
const OWN_COLUMNS = ["label", "rater", "rhythm", "note", "pyalarm_labels"];
const SPELLINGS = new Map([
  ...["true", "t", "1", "yes", "y"].map((word) => [word, "true"]),
  ...["false", "f", "0", "no", "n"].map((word) => [word, "false"]),
  ...["unsure", "u"].map((word) => [word, "unsure"]),
]);

/** Keep a spreadsheet from taking text for a formula, wherever it splits the row. */
function inert(text) {
  return text.replace(/\p{C}/gu, " ").replace(/(^|[,;])([\s"]*)([-=+@＝＋－＠])/gu, "$1$2'$3");
}

function plain(text) {
  return text.replace(/(^|[,;])([\s"]*)'([-=+@＝＋－＠])/gu, "$1$2$3");
}

function quoted(cell) {
  return /[",;|]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell;
}

export function writeSheet(index, answers, rater) {
  const rows = [[...index.columns, ...OWN_COLUMNS]];
  index.alarms.forEach((alarm, number) => {
    const { label, rhythm = "", note = "" } = answers[number] ?? {};
    if (label) rows.push([...alarm.cells, label, ...[rater, rhythm, note].map(inert), `${FORMAT}`]);
  });
  const text = rows.map((row) => `${row.map(quoted).join(",")}\r\n`).join("");
  return /[^\p{ASCII}]/u.test(text) ? `\ufeff${text}` : text; // or else Excel assumes a code page
}

/** A spreadsheet may have saved the file again, in any of its encodings. */
function decoded(bytes) {
  const marks = { "255,254": "utf-16le", "254,255": "utf-16be" };
  try {
    return new TextDecoder(marks[bytes.slice(0, 2)] ?? "utf-8", { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

function rowsOf(text) {
  const delimiter = text.match(/record"? *([,;\t])/i)?.[1] ?? ",";
  const cells = new RegExp(
    `(?:"((?:[^"]|"")*)"|([^${delimiter}\r\n]*))(${delimiter}|\r\n?|\n|$)`,
    "g",
  );
  const rows = [[]];
  for (const [, inQuotes, bare, end] of text.matchAll(cells)) {
    rows.at(-1).push((inQuotes?.replaceAll('""', '"') ?? bare).trim());
    if (end !== delimiter) rows.push([]);
  }
  return rows.filter((row) => row.some(Boolean));
}

function alarmKey(record, time, type) {
  const seconds = Number(time.replace(",", ".")).toFixed(2);
  return JSON.stringify([record.normalize().replace(/^'+/, ""), seconds, type.toLowerCase()]);
}

/** Return the answers by alarm, their rater, and how many rows are of no use here. */
export function readSheet(index, bytes) {
  const rows = rowsOf(decoded(bytes));
  const first = rows.findIndex((row) => row.some((cell) => cell.toLowerCase() === "label"));
  if (first < 0) throw new Error("it has no column of labels");
  const columns = rows[first].map((cell) => cell.toLowerCase());
  const numbers = new Map(index.alarms.map(({ cells }, number) => [alarmKey(...cells), number]));
  const found = { answers: {}, rater: "", others: 0 };
  for (const row of rows.slice(first + 1)) {
    const cell = (name) => row[columns.indexOf(name)] ?? "";
    if (cell("type") && Number(cell("pyalarm_labels")) > FORMAT) {
      throw new Error("a later pyalarm wrote it");
    }
    const number = numbers.get(alarmKey(cell("record"), cell("time"), cell("type")));
    const label = SPELLINGS.get(cell("label").toLowerCase());
    if (number === undefined || !label) {
      found.others += 1;
    } else {
      found.answers[number] = { label, rhythm: plain(cell("rhythm")), note: plain(cell("note")) };
      found.rater ||= plain(cell("rater"));
    }
  }
  if (!Object.keys(found.answers).length) throw new Error("it labels no alarm of this page");
  return found;
}
