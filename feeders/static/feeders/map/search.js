// A list of suggestions under a text box, chosen with the pointer or with the arrow keys and Enter.
import { make } from "./dom.js";

const PAUSE_MS = 150;
let boxCount = 0;

// `find(signal)` gives hits with a `name` and a `summary`, and `choose(hit)` takes one.
export function suggest(input, { find, choose }) {
  const list = make("ul", { id: `fw-hits-${++boxCount}`, class: "fw-hits", role: "listbox", popover: "manual" });
  let hits = [], active = -1, pause, asking;
  input.after(list);
  for (const [name, value] of Object.entries({ role: "combobox", "aria-autocomplete": "list", "aria-controls": list.id, "aria-expanded": false })) {
    input.setAttribute(name, value);
  }

  function place() {
    const { left, top, bottom, width } = input.getBoundingClientRect(), isAbove = innerHeight - bottom < Math.min(list.offsetHeight, top);
    list.style.minWidth = `${width}px`;
    list.style.left = `${Math.max(0, Math.min(left, innerWidth - list.offsetWidth))}px`;
    list.style.top = `${isAbove ? top - list.offsetHeight : bottom}px`;
  }

  function show(found, note) {
    hits = found;
    const option = (hit, number) => make("li", { id: `${list.id}-${number}`, role: "option", onclick: () => take(hit) }, make("b", {}, hit.name), make("span", {}, hit.summary));
    list.replaceChildren(...found.map(option), ...(note ? [make("li", { class: "fw-muted" }, note)] : []));
    const isOpen = list.children.length > 0;
    if (list.isConnected) list.togglePopover(isOpen);
    input.ariaExpanded = isOpen;
    activate(-1);
    if (isOpen) place(), addEventListener("scroll", place, true);
    else removeEventListener("scroll", place, true);
  }

  function activate(number) {
    active = number;
    hits.forEach((_, each) => (list.children[each].ariaSelected = each === number));
    input.setAttribute("aria-activedescendant", list.children[number]?.id ?? "");
    list.children[number]?.scrollIntoView({ block: "nearest" });
  }

  function stop() {
    clearTimeout(pause);
    asking?.abort();
  }

  function close() {
    stop();
    show([]);
  }

  function take(hit) {
    close();
    choose(hit);
  }

  async function search() {
    stop();
    const { signal } = (asking = new AbortController());
    try {
      const found = await find(signal);
      if (!signal.aborted) show(found ?? [], found?.length === 0 && "Nothing is found.");
    } catch (error) {
      if (!signal.aborted) show([], error.message);
    }
  }

  list.onmousedown = (event) => event.preventDefault();  // the box keeps the focus
  input.addEventListener("input", (event) => event.isTrusted && (stop(), activate(-1), (pause = setTimeout(search, PAUSE_MS))));
  input.addEventListener("click", search);
  input.addEventListener("blur", close);
  input.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step && !hits.length) search();
    else if (step) activate(active < 0 && step < 0 ? hits.length - 1 : (active + step + hits.length) % hits.length);
    else if (event.key === "Enter" && active >= 0) take(hits[active]);
    else if (event.key === "Enter" && !input.name) search().then(() => hits.length && take(hits[0]));  // a form's own field submits
    else if (event.key === "Escape" && list.children.length) close();
    else return;
    event.preventDefault();
  });
}
