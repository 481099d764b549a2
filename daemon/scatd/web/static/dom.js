// Everything reaches the page through here, as text nodes. Nothing is ever parsed as HTML.

export const $ = (selector) => document.querySelector(selector);
export const all = (selector) => [...document.querySelectorAll(selector)];

/** `kind` is a tag and its classes, as in "p.warning". */
export function make(kind, ...children) {
  const [tag, ...classes] = kind.split(".");
  const element = document.createElement(tag);
  element.className = classes.join(" ");
  element.append(...children.filter(present));
  return element;
}

/** Leaves unchanged content alone, so that a touch or a selection survives an update. */
export function fill(element, ...children) {
  const fresh = make("div", ...children);
  const [before, after] = [element.childNodes, fresh.childNodes];
  if (before.length !== after.length || [...after].some((it, n) => !it.isEqualNode(before[n]))) {
    element.replaceChildren(...after);
  }
}

export function table(headings, rows) {
  const row = (tag, cells) => make("tr", ...cells.map((cell) => make(tag, cell)));
  return make("table", row("th", headings), ...rows.map((cells) => row("td", cells)));
}

const present = (child) => child !== null && child !== undefined && child !== false;
