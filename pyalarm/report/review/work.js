// One rater's answers, which the browser remembers. Each rater's are apart, so that two who share
// a computer stay blind to each other.

const UNDOABLE = 200; // steps

function recall(key) {
  try {
    return JSON.parse(localStorage.getItem(key));
  } catch {
    return null;
  }
}

function inFile(answer) {
  return answer?.label
    ? JSON.stringify([answer.label, answer.rhythm || "", answer.note || ""])
    : "";
}

export class Work {
  /** Without a rater, go on with whoever worked on this page last. */
  constructor(index, rater) {
    this.prefix = `pyalarm-review-1:${index.id}`;
    this.size = index.alarms.length;
    this.rater = rater ?? recall(this.prefix) ?? "";
    this.remembered = true;
    this.state = { place: 0, answers: {}, saved: {}, undoable: [] };
    this.recall();
  }

  get key() {
    return `${this.prefix}:${this.rater.toUpperCase()}`;
  }

  get answer() {
    return this.state.answers[this.state.place] ?? {};
  }

  get answered() {
    return Object.values(this.state.answers).filter((answer) => answer.label).length;
  }

  /** The number of answers that differ from those of the last file. */
  get unsaved() {
    const { answers, saved } = this.state;
    const numbers = Object.keys({ ...answers, ...saved });
    return numbers.filter((number) => inFile(answers[number]) !== inFile(saved[number])).length;
  }

  recall() {
    Object.assign(this.state, recall(this.key));
  }

  remember() {
    try {
      localStorage.setItem(this.key, JSON.stringify(this.state));
      localStorage.setItem(this.prefix, JSON.stringify(this.rater));
      this.remembered = true;
    } catch {
      this.remembered = false;
    }
  }

  /** Take over the answers that were given before there were initials. */
  adopt(nameless) {
    Object.assign(this.state.answers, nameless.state.answers);
    this.state.place = nameless.state.place;
    this.state.undoable.push(...nameless.state.undoable);
    this.remember();
    if (this.remembered) localStorage.removeItem(nameless.key);
  }

  goTo(place) {
    this.state.place = Math.min(Math.max(place, 0), this.size - 1);
    this.remember();
  }

  /** Change the rhythm or the note of the alarm that is shown. */
  remark(change) {
    this.state.answers[this.state.place] = { ...this.answer, ...change };
    this.remember();
  }

  /** Label the alarm that is shown, and move to the next that has no label. */
  label(label) {
    const { place, answers } = this.state;
    this.change({ [place]: { ...this.answer, label } });
    const after = Array.from({ length: this.size }, (_, step) => (place + step) % this.size);
    this.goTo(after.find((number) => !answers[number]?.label) ?? place + 1);
  }

  /** Take a file's answers. They are saved already, and can be undone in one step. */
  load(answers) {
    this.change(answers);
    Object.assign(this.state.saved, answers);
    const numbers = Array.from({ length: this.size }, (_, number) => number);
    this.goTo(numbers.find((number) => !this.state.answers[number]?.label) ?? 0);
  }

  change(changed) {
    const { place, answers, undoable } = this.state;
    const before = Object.keys(changed).map((number) => [number, answers[number] ?? {}]);
    undoable.push({ place, answers: Object.fromEntries(before) });
    undoable.splice(0, undoable.length - UNDOABLE);
    Object.assign(answers, changed);
  }

  undo() {
    const step = this.state.undoable.pop();
    if (!step) return;
    Object.assign(this.state.answers, step.answers);
    this.goTo(step.place);
  }

  markSaved() {
    this.state.saved = { ...this.state.answers };
    this.remember();
  }
}
