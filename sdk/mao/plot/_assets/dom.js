// Strings given to these builders become text nodes, so users' text is never parsed as markup.

// A browser would break these at the exponent's sign, or anywhere in a narrow box.
const LONG_NUMBER = /(-?\d[\d.]*e[-+]\d+|-?\d+\.\d{7,})/;

export function h(tag, attributes = {}, ...children) {
  const content = tag === "option" ? children : children.flat().flatMap(unbroken);
  return fill(document.createElement(tag), attributes, content);
}

export function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).replaceChildren(...unbroken(text).filter(Boolean));
}

/** A text in pieces, of which each long number stays on one line. */
function unbroken(child) {
  if (typeof child !== "string") return [child];
  const whole = (number) => fill(document.createElement("data"), { value: number }, [number]);
  return child.split(LONG_NUMBER).map((piece, i) => (i % 2 ? whole(piece) : piece));
}

/** Fill an element anew. The keyboard's focus goes to the control with the same `data-key`. */
export function keepingFocus(element, children) {
  const key = element.contains(document.activeElement) && document.activeElement.dataset.key;
  element.replaceChildren(...children);
  const controls = [...element.querySelectorAll("[data-key]")];
  controls.find((control) => control.dataset.key === key)?.focus({ preventScroll: true });
}

export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice(2), value);
    else if (value !== false) element.setAttribute(name, value === true ? "" : value);
  }
  for (const child of children.flat()) if (child) element.append(child);
  return element;
}

export function byId(id) {
  return document.getElementById(id);
}

/** A table of rows of cells. Each heading is [text, the class of its column]. */
export function grid(headings, rows) {
  const line = (tag, cells) =>
    h(
      "tr",
      {},
      cells.map((cell, i) => h(tag, { class: headings[i][1] ?? false }, cell)),
    );
  const head = h(
    "thead",
    {},
    line(
      "th",
      headings.map(([text]) => text),
    ),
  );
  return h(
    "table",
    {},
    head,
    h(
      "tbody",
      {},
      rows.map((cells) => line("td", cells)),
    ),
  );
}

/** Fill a <select> with columns, unless it has them, and pass the one picked to `onPick`. */
export function offerColumns(select, columns, current, onPick) {
  if (select.length !== columns.length) {
    select.replaceChildren(...columns.map((column) => h("option", {}, column.name)));
  }
  const index = columns.indexOf(current);
  if (select.selectedIndex !== index) select.selectedIndex = index;
  select.onchange = () => onPick(columns[select.selectedIndex]);
}

/** Show one part of the page: "studies", "study" or "message". */
export function showView(id) {
  for (const view of document.querySelectorAll("main > *")) view.hidden = view.id !== id;
}

export function showMessage(title, ...text) {
  byId("message").replaceChildren(h("h1", {}, title), h("p", {}, ...text));
  showView("message");
}
