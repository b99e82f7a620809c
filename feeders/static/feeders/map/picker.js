// <fw-picker> around a text box: its element is chosen from a search or on the map. See feeders/pickers.py.
import { askJson, button, make } from "./dom.js";
import { suggest } from "./search.js";

const MAX_SUGGESTED = 30;

// As `split` and `joined` of pickers.py: a name that holds a comma stands in double quotes.
const split = (text) => [...`${text},`.matchAll(/\s*(?:"((?:[^"]|"")*)"\s*|([^,]*)),/gy)].map(([, quoted, bare]) => (quoted?.replaceAll('""', '"') ?? bare).trim());
const joined = (names) => names.map((name) => (/,|^"/.test(name) ? `"${name.replaceAll('"', '""')}"` : name)).join(", ");

class ElementPicker extends HTMLElement {
  connectedCallback() {
    this.input = this.querySelector("input");
    if (this.isBuilt || this.input.disabled || this.input.readOnly) return;
    this.isBuilt = true;
    this.querySelectorAll("button, ul").forEach((copied) => copied.remove());  // in a row that the admin has cloned
    this.kinds = this.getAttribute("kinds").split(" ");
    this.isMany = this.hasAttribute("many");
    this.mapButton = button("Map", () => this.#openMap(), { class: "fw-button", title: "Pick on the map" });
    this.append(this.mapButton);
    suggest(this.input, { find: (signal) => this.#find(signal), choose: ({ name }) => this.#take(name) });
    this.input.addEventListener("blur", () => this.isMany && (this.input.value = joined(this.#names)));
  }

  get #api() {
    const network = this.getAttribute("network") || this.input.form?.elements[this.getAttribute("network-field")]?.value;
    return network ? `${this.getAttribute("api")}${network}/` : null;
  }

  get #names() {
    return (this.isMany ? split(this.input.value) : [this.input.value.trim()]).filter(Boolean);
  }

  async #find(signal) {
    if (!this.#api) throw new Error("Choose the network first.");
    const q = this.isMany ? split(this.input.value).at(-1) : this.input.value.trim();
    const taken = this.isMany ? split(this.input.value).slice(0, -1) : [];
    const suggested = split(this.getAttribute("suggested")).filter((name) => name && name.toLowerCase().includes(q.toLowerCase()));
    const { results } = !q && suggested.length ? { results: [] } : await askJson(`${this.#api}search/`, { q, kind: this.kinds }, signal);
    const first = suggested.slice(0, MAX_SUGGESTED).map((name) => results.find((hit) => hit.name === name) ?? { name });
    return [...first, ...results.filter((hit) => !first.includes(hit))].filter(({ name }) => !taken.includes(name));
  }

  // In a list, the name takes the place of what was being typed, and a comma invites the next.
  #take(name) {
    this.#set(this.isMany ? `${joined([...split(this.input.value).slice(0, -1).filter(Boolean), name])}, ` : name);
  }

  #set(value, field = this.input) {
    field.value = value;
    for (const type of ["input", "change"]) field.dispatchEvent(new Event(type, { bubbles: true }));
  }

  async #openMap() {
    if (!this.#api) return this.input.focus(), this.input.click();  // the list says what is missing
    await import("./map.js");
    const map = make("fw-map", { class: "fw-map", api: this.#api, pick: this.kinds.join(" "), live: "" });
    const chosen = make("span", { class: "fw-muted", role: "status" }), label = this.input.labels[0]?.textContent.replace(/[:*\s]+$/, "").trim();
    const done = button(this.isMany ? "Done" : "Cancel", () => dialog.close(), { class: "fw-button" });
    const dialog = make("dialog", { class: "fw-picker-dialog", "aria-label": "Pick on the map" }, make("header", {}, make("h2", {}, label || "Pick on the map"), chosen, done), map);
    const show = () => {
      chosen.textContent = this.isMany ? joined(this.#names) || "Click each one. A second click takes it out." : "Click it on the map.";
      map.markNamed(this.#names);
    };
    map.openOn = this.#names.length ? this.#names : split(this.getAttribute("suggested")).filter(Boolean);
    map.addEventListener("fw-map-pick", ({ detail }) => (this.#picked(detail), this.isMany ? show() : dialog.close()));
    dialog.onclose = () => (dialog.remove(), this.mapButton.focus());
    document.body.append(dialog);
    dialog.showModal();
    show();
  }

  #picked({ name, fraction }) {
    const others = this.#names.filter((each) => each.toLowerCase() !== name.toLowerCase());
    this.#set(this.isMany ? joined(others.length < this.#names.length ? others : [...others, name]) : name);
    const position = this.input.form?.elements[this.input.dataset.fractionField];
    if (position && fraction !== undefined) this.#set(fraction.toFixed(2), position);
  }
}

document.head.append(make("link", { rel: "stylesheet", href: new URL("map.css", import.meta.url) }));
customElements.define("fw-picker", ElementPicker);
