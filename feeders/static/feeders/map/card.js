// The card of the element that was clicked: its facts, its traces, and the pages that it leads to.
import { askJson, button, count, make } from "./dom.js";

const MAX_NEIGHBOURS = 5, MAX_DEVICES = 4;

export const kindInWords = ({ kind, variety }) => (kind === "ied" ? `IED, ${variety}` : variety.replace("fuse_saving", "fuse") || kind);

export class Card {
  element = make("div", { class: "fw-map-card", role: "region", "aria-label": "Chosen element", hidden: "" });
  #asking;

  constructor(map) {
    this.map = map;
  }

  close() {
    this.#asking?.abort();
    this.item = null;
    this.element.hidden = true;
  }

  // `others` lie at the same place.
  async show(item, others = []) {
    const signal = this.#begin(item, item.name ?? item.label.split("\n")[0]), { map } = this;
    const summary = make("p", { class: "fw-muted" }, item.kind ? kindInWords(item) : item.label.split("\n").slice(1).join(" "));
    const links = make("p", { class: "fw-map-links" }, item.url && make("a", { href: item.url }, "Open its page"));
    this.facts = make("dl");
    this.details = [];
    this.result = make("div", { role: "status" });
    const traces = item.kind && make("p", { class: "fw-row" }, ...["upstream", "downstream"].map((direction) => (
      button(`Trace ${direction}`, () => this.#trace(direction, signal), { class: "fw-button fw-small" }))));
    const neighbours = others.length > 0 && make("p", { class: "fw-map-links fw-muted" }, "Also here:", ...this.#buttons(others, (other) => (
      map.select(other, [item, ...others.filter((each) => each !== other)]))));
    this.element.append(...[summary, this.facts, traces, this.result, links, neighbours].filter(Boolean));
    this.refresh();
    if (!item.kind) return;
    try {
      const found = await askJson(`${map.api}map-element/`, { kind: item.kind, name: item.name }, signal);
      summary.textContent = found.summary || summary.textContent;
      links.append(...found.links.map(([title, href]) => make("a", { href }, title)));
      this.details = found.facts;
      this.refresh();
    } catch (error) {
      if (!signal.aborted) links.append(error.message);
    }
  }

  offer(items, choose, title) {
    this.#begin(null, title);
    this.element.append(make("p", { class: "fw-map-links fw-map-choices" }, ...this.#buttons(items, choose)));
  }

  refresh() {
    if (!this.item?.kind) return;
    const facts = [...this.map.scene.factsOf(this.item), ...this.details];
    this.facts.replaceChildren(...facts.flatMap(([label, text]) => [make("dt", {}, label), make("dd", {}, text)]));
  }

  forgetTrace() {
    this.result?.replaceChildren();
  }

  #begin(item, title) {
    this.close();
    this.item = item;
    this.element.replaceChildren(make("h3", {}, make("span", {}, title), button("×", () => this.map.select(null), { "aria-label": "Close the card" })));
    this.element.hidden = false;
    return (this.#asking = new AbortController()).signal;
  }

  #buttons(items, choose) {
    return items.slice(0, MAX_NEIGHBOURS).map((item) => button(`${item.name} (${kindInWords(item)})`, () => choose(item)));
  }

  async #trace(direction, signal) {
    this.result.replaceChildren("Tracing…");
    try {
      const trace = await this.map.trace(this.item, direction, signal), km = trace.length_km > 0 && `${+trace.length_km.toPrecision(3)} km`;
      const devices = trace.devices.slice(0, MAX_DEVICES).join(", ") + (trace.devices.length > MAX_DEVICES ? ` and ${trace.devices.length - MAX_DEVICES} more` : "");
      const figures = direction === "upstream"
        ? `Supplied from ${trace.source}${km ? `, over ${km}` : ""}${devices && `, through ${devices}`}.`
        : `Downstream: ${[count(trace.customers, "customer"), count(trace.loads.length, "load"), `${Math.round(trace.kw).toLocaleString("en")} kW`, km].filter(Boolean).join(", ")}.`;
      this.result.replaceChildren(...[trace.source && figures, ...trace.notes].filter(Boolean).map((text) => make("p", {}, text)));
    } catch (error) {
      if (!signal.aborted) this.result.replaceChildren(error.message);
    }
  }
}
