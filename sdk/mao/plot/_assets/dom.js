// Strings given to these builders become text nodes, so users' text is never parsed as markup.

export function h(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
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

/** Fill a <select> with columns, in place of any before, and pass the one picked to `onPick`. */
export function offerColumns(select, columns, current, onPick) {
  select.replaceChildren();
  for (const column of columns) select.append(h("option", {}, column.name));
  select.selectedIndex = columns.indexOf(current);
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
