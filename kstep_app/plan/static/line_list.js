// The list of a plan's lines, and the card of the chosen one. Streamlit calls this with each new `data`. As on the map,
// each edit is sent with those that are still unanswered, so that none is lost. Text is only set as text.
const EDITS_SENT = 50;
const FIELDS = ["name", "colour", "headway", "hours", "start"];
const inOrder = new Intl.Collator(undefined, { numeric: true }).compare;

function element(tag, className, text, parent) {
  return parent.appendChild(Object.assign(document.createElement(tag), { className, textContent: text }));
}

class LineList {
  constructor(root) {
    Object.assign(this, { root, edits: [], sort: null, order: 1 });
    for (const name of ["lines", "card", "find", "all", "empty", "facts"]) this[name] = root.querySelector(`.${name}`);
    this.find.oninput = () => this.showRows();
    this.all.onchange = () => this.edit("run_all", { lines: this.listed.map(({ key }) => key), on: this.all.checked });
    this.lines.onkeydown = (event) => this.moveFocus(event);
    root.onkeydown = ({ key, ctrlKey, metaKey, shiftKey, target }) => {
      const isTyping = target.matches("input:not([type=checkbox])");
      if (!isTyping && (ctrlKey || metaKey) && key.toLowerCase() === "z") this.edit(shiftKey ? "redo" : "undo");
    };
    for (const button of root.querySelectorAll("[data-sort]")) button.onclick = () => this.sortBy(button);
    for (const button of root.querySelectorAll("[data-action]")) {
      const { action } = button.dataset;
      button.onclick = () => {
        this.edit(action, action === "choose" ? { line: null } : {});
        if (action === "choose" || action === "delete") this.root.querySelector("[data-action]").focus();
      };
    }
    for (const name of FIELDS) {
      const input = this.field(name);
      input.oninput = () => (this.typingIn = input);
      input.onblur = () => (this.typingIn = null);
      input.onchange = () => {
        if (!input.reportValidity()) return;
        if (name !== "start") this.typingIn = null;
        this.edit(name, { line: this.carded, value: input.type === "number" ? input.valueAsNumber : input.value });
      };
    }
  }

  field(name) {
    return this.card.querySelector(`[name=${name}]`);
  }

  edit(action, details) {
    const id = Math.random().toString(36).slice(2);
    this.edits = [...this.edits, { id, action, line: this.carded ?? null, ...details }].slice(-EDITS_SENT);
    this.send("edits", this.edits);
    this.root.setAttribute("aria-busy", true);
  }

  show(data, send) {
    const isAnother = data.chosen?.key !== this.data?.chosen?.key;
    Object.assign(this, { data, send });
    // Edits that are answered are dropped, or the plan of another network would take them for new ones.
    this.edits = this.edits.slice(this.edits.findIndex(({ id }) => id === data.lastEdit) + 1);
    const isWaiting = this.edits.length > 0;
    this.root.setAttribute("aria-busy", isWaiting);
    // An answer to an earlier edit would undo on screen what a later one has changed.
    if (isWaiting || this.shown === JSON.stringify(data)) return;
    this.shown = JSON.stringify(data);
    this.showCard(data.chosen, isAnother);
    this.showRows();
    if (isAnother) this.reveal(this.lines.querySelector("[aria-pressed=true]")?.parentElement);
  }

  // Scrolls the list alone. On a phone, scrolling the page would take the map away.
  reveal(row) {
    if (!row) return;
    const [own, box] = [row.getBoundingClientRect(), this.lines.getBoundingClientRect()];
    this.lines.scrollTop += Math.max(own.bottom - box.bottom, 0) + Math.min(own.top - box.top, 0);
  }

  sortBy(button) {
    this.order = this.sort === button.dataset.sort ? -this.order : 1;
    this.sort = button.dataset.sort;
    for (const each of this.root.querySelectorAll("[data-sort]")) each.dataset.order = each === button ? this.order : "";
    this.showRows();
  }

  showRows() {
    const wanted = this.find.value.trim().toLowerCase();
    const listed = this.data.rows.filter(({ name, about }) => `${name} ${about}`.toLowerCase().includes(wanted));
    const byFigure = (a, b) => (a[this.sort] === null) - (b[this.sort] === null) || this.order * (a[this.sort] - b[this.sort]);
    if (this.sort === "name") listed.sort((a, b) => this.order * inOrder(a.name, b.name));
    else if (this.sort) listed.sort(byFigure);
    else listed.sort((a, b) => a.isTodays - b.isTodays || (a.isTodays ? inOrder(a.name, b.name) : 0));
    this.listed = listed;

    const focused = this.lines.querySelector(":focus");
    const [key, tag, scrolled] = [focused?.parentElement.dataset.key, focused?.tagName, this.lines.scrollTop];
    this.lines.replaceChildren();
    for (const line of listed) this.addRow(line);
    this.lines.scrollTop = scrolled;
    const current = this.lines.querySelector(`[data-key="${key ?? this.data.chosen?.key}"]`) || this.lines.firstChild;
    this.makeCurrent(current);
    if (focused) current?.querySelector(tag).focus({ preventScroll: true });

    const running = listed.filter((line) => line.running).length;
    Object.assign(this.all, { checked: running > 0, indeterminate: running > 0 && running < listed.length, disabled: !listed.length });
    this.root.querySelector("[data-sort=name]").textContent = listed.length ? `Lines: ${running} of ${listed.length} on` : "Lines";
    this.empty.textContent = listed.length ? "" : this.data.rows.length ? "No line has that name." : this.data.whenEmpty;
  }

  addRow({ key, name, about, colour, running, tags, shown }) {
    const row = element("li", "row", "", this.lines);
    const isChosen = key === this.data.chosen?.key;
    row.dataset.key = key;
    const box = Object.assign(element("input", "", "", row), { type: "checkbox", checked: running, tabIndex: -1 });
    box.setAttribute("aria-label", `Run line ${name}`);
    box.onchange = () => this.edit("run", { line: key, on: box.checked });
    const button = Object.assign(element("button", "", "", row), { type: "button", title: about, tabIndex: -1 });
    button.setAttribute("aria-label", `Line ${name}`);
    button.setAttribute("aria-pressed", isChosen);
    element("span", "swatch", "", button).style.setProperty("--colour", colour);
    element("b", "", name, button);
    for (const tag of tags) element("em", "", tag, button);
    element("small", "", about, button);
    for (const text of shown) element("span", "", text, row);
    row.addEventListener("click", ({ target }) => target !== box && this.edit("choose", { line: isChosen ? null : key }));
  }

  // Only one row is in the order of the Tab key, so that a long list is quick to get past.
  makeCurrent(row) {
    for (const control of this.lines.querySelectorAll("[tabindex='0']")) control.tabIndex = -1;
    for (const control of row?.querySelectorAll("input, button") || []) control.tabIndex = 0;
  }

  moveFocus(event) {
    const row = event.target.parentElement;
    const { firstChild, lastChild } = this.lines;
    const next = { ArrowDown: row.nextSibling, ArrowUp: row.previousSibling, Home: firstChild, End: lastChild }[event.key];
    if (!next) return;
    event.preventDefault();
    this.makeCurrent(next);
    next.querySelector(event.target.tagName).focus();
  }

  showCard(line, isAnother) {
    this.card.hidden = !line;
    this.carded = line?.key;
    if (!line) return;
    for (const name of FIELDS) {
      if (isAnother || this.field(name) !== this.typingIn) this.field(name).value = line[name] ?? "";
    }
    this.facts.replaceChildren();
    for (const text of line.facts) element("p", "", text, this.facts);
    for (const text of line.warnings) element("p", "warning", text, this.facts);
    for (const button of this.card.querySelectorAll(".actions button")) button.hidden = !line.actions.includes(button.dataset.action);
    this.card.querySelector("[data-action=lock]").setAttribute("aria-pressed", line.locked);
  }
}

export default function ({ parentElement, data, setStateValue }) {
  const root = parentElement.querySelector(".whole");
  (root.list ||= new LineList(root)).show(data, setStateValue);
}
