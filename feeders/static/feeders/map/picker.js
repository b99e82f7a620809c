// <fw-picker> around a text box: its element is chosen from a search or on the map. See feeders/pickers.py.
import { askJson, button, make } from "./dom.js";
import { suggest } from "./search.js";

// As `split` and `joined` of pickers.py: a name that holds a comma stands in double quotes.
const split = (text) => [...`${text},`.matchAll(/\s*(?:"((?:[^"]|"")*)"\s*|([^,]*)),/gy)].map(([, quoted, bare]) => (quoted?.replaceAll('""', '"') ?? bare).trim());
const joined = (names) => names.map((name) => (/,|^"/.test(name) ? `"${name.replaceAll('"', '""')}"` : name)).join(", ");
let networks;

class ElementPicker extends HTMLElement {
  connectedCallback() {
    this.input = this.querySelector("input, textarea");
    if (this.mapButton || !this.input || this.input.disabled || this.input.readOnly) return;
    this.querySelectorAll("button, ul").forEach((copied) => copied.remove());  // in a row that the admin has cloned
    this.isMany = this.hasAttribute("many");
    this.hasLines = this.input.localName === "textarea";
    this.suggested = split(this.getAttribute("suggested") ?? "").filter(Boolean);
    this.mapButton = button("Map", () => this.#openMap(), { class: "fw-button", title: "Pick on the map" });
    this.append(this.mapButton);
    suggest(this.input, { find: (signal) => this.#find(signal), choose: ({ name }) => this.#take(name) });
    this.input.addEventListener("blur", () => this.isMany && (this.input.value = this.input.value.replace(/[,\s]+$/, "")));
  }

  get #networkField() {
    return this.input.form?.elements[this.getAttribute("network-field")];
  }

  #fieldBeside(name) {
    return name && this.input.form?.elements[this.input.name.replace(/[^-]+$/, name)];
  }

  // The network that the form shows, or else the only one.
  async #network() {
    const field = this.#networkField, id = this.getAttribute("network") || (field?.type === "hidden" && field.value);
    if (id) return { id };
    const { results } = (networks ??= await askJson(this.getAttribute("api"), { limit: 1000 }));
    const shown = field?.value && (field.selectedOptions?.[0].textContent ?? field.value);
    this.network = results.find(({ name }) => name === shown) ?? (results.length === 1 && results[0]);
    if (!this.network) throw new Error(results.length ? "Choose the network first." : "There is no network yet.");
    return this.network;
  }

  get #kinds() {
    const [name, kinds] = JSON.parse(this.getAttribute("kind-by")) ?? [], kind = kinds?.[this.#fieldBeside(name)?.value];
    return kind ? [kind] : this.getAttribute("kinds").split(" ");
  }

  // The last is the one that is being typed, and may be empty.
  get #entries() {
    const { value } = this.input;
    return this.hasLines ? value.split("\n").map((line) => line.trim()) : this.isMany ? split(value) : [value.trim()];
  }

  get #names() {
    return this.#entries.filter(Boolean);
  }

  #textOf(names) {
    return this.hasLines ? names.join("\n") : joined(names);
  }

  async #find(signal) {
    const { id } = await this.#network(), taken = this.#entries, q = taken.pop();
    const suggested = this.suggested.filter((name) => name.toLowerCase().includes(q.toLowerCase()));
    const { results } = !q && suggested.length ? { results: [] } : await askJson(`${this.getAttribute("api")}${id}/search/`, { q, kind: this.#kinds }, signal);
    const first = suggested.map((name) => results.find((hit) => hit.name === name) ?? { name });
    return [...first, ...results.filter((hit) => !first.includes(hit))].filter(({ name }) => !taken.includes(name));
  }

  // In a list, the name takes the place of what was being typed, and a separator invites the next.
  #take(name) {
    this.#fill(this.isMany ? this.#textOf([...this.#entries.slice(0, -1).filter(Boolean), name, ""]) : name);
  }

  #fill(text, fraction) {
    const field = this.#networkField, option = [...(field?.options ?? [])].find((each) => each.textContent === this.network?.name);
    if (option && !field.value) set(field, option.value);
    const position = this.#fieldBeside(this.input.dataset.fractionField);
    if (position && (fraction !== undefined || text !== this.input.defaultValue)) set(position, fraction?.toFixed(2) ?? "");  // the old one was along another branch
    set(this.input, text);
  }

  async #openMap() {
    const network = await this.#network().catch(() => null);
    if (!network) return this.input.focus(), this.input.click();  // the list says what is missing
    await import("./map.js");
    const map = make("fw-map", { class: "fw-map", api: `${this.getAttribute("api")}${network.id}/`, pick: this.#kinds.join(" "), live: "" });
    const chosen = make("span", { class: "fw-muted", role: "status" }), label = this.input.labels[0]?.textContent.replace(/[:*\s]+$/, "").trim();
    const done = button(this.isMany ? "Done" : "Cancel", () => dialog.close(), { class: "fw-button" });
    const dialog = make("dialog", { class: "fw-picker-dialog", "aria-label": "Pick on the map" }, make("header", {}, make("h2", {}, label || "Pick on the map"), chosen, done), map);
    const show = () => {
      chosen.textContent = this.isMany ? joined(this.#names) || "Click each one. A second click takes it out." : "Click it on the map.";
      map.markNamed(this.#names);
    };
    map.openOn = this.#names.length ? this.#names : this.suggested;
    map.addEventListener("fw-map-pick", ({ detail }) => (this.#picked(detail), this.isMany ? show() : dialog.close()));
    dialog.onclose = () => (dialog.remove(), this.mapButton.focus());
    document.body.append(dialog);
    dialog.showModal();
    show();
  }

  #picked({ name, fraction }) {
    const others = this.#names.filter((each) => each.toLowerCase() !== name.toLowerCase());
    this.#fill(this.isMany ? this.#textOf(others.length < this.#names.length ? others : [...others, name]) : name, fraction);
  }
}

function set(field, value) {
  field.value = value;
  for (const type of ["input", "change"]) field.dispatchEvent(new Event(type, { bubbles: true }));
}

document.head.append(make("link", { rel: "stylesheet", href: new URL("map.css", import.meta.url) }));
customElements.define("fw-picker", ElementPicker);
