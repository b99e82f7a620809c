// <fw-map api="/api/v1/networks/1/">: the network map, with the page's overlay as JSON inside it.
// With `live` it follows the switching log and the outages. With `pick="device branch"`, a click on such an element, or its choice in
// the search, sends the event "fw-map-pick" instead of opening its card.
import { Card, kindInWords } from "./card.js";
import { ask, askJson, button, make } from "./dom.js";
import { downloadWithValues } from "./geojson.js";
import { legendOf } from "./legend.js";
import { Scene } from "./scene.js";
import { suggest } from "./search.js";
import { Shapes } from "./shapes.js";
import { currentTheme } from "./symbols.js";
import { View, loadMapLibre } from "./view.js";

const REFRESH_MS = 10000, PATIENCE_MS = 60000, FIRST_STATE_MS = 300, MAX_SWITCHES_TEXT = 3000, FEEDERS_FOUND = 3, TOUCH_REACH_PX = 16;
const COLOURINGS = { feeder: "Feeder", phase: "Phase", supply: "Energized state" };
const CAPTIONS = { schematic: "Schematic: the buses have no coordinates." };

class NetworkMap extends HTMLElement {
  #life;

  async connectedCallback() {
    const { signal } = (this.#life = new AbortController());
    this.overlay ??= JSON.parse(this.querySelector("script")?.textContent ?? "{}");
    this.api = this.getAttribute("api");
    this.pickedKinds = this.getAttribute("pick")?.split(" ") ?? [];
    this.#build();
    try {
      await this.#open(signal);
    } catch (error) {
      if (!signal.aborted) this.#say(error.message);
    }
  }

  disconnectedCallback() {
    this.#life.abort();
    this.view?.remove();
    this.view = null;
  }

  // Shows the element's card, and marks it. With none, clears both, and any trace.
  select(item, others = []) {
    if (this.scene.traced) this.#showOnly(null);
    if (this.markedNames) this.markNamed(this.markedNames);
    else this.view.highlight(item ? [item] : []);
    if (item) this.card.show(item, others);
    else this.card.close();
  }

  async trace({ kind, name }, direction, signal) {
    const { switches } = this.scene, isTooLong = switches?.length > MAX_SWITCHES_TEXT;
    const trace = await askJson(`${this.api}trace/`, { kind, name, direction, switches: isTooLong ? undefined : switches }, signal);
    if (isTooLong) trace.notes.push("This is as the network is switched now, not as it is drawn.");
    this.#showOnly(trace.branch_ids.length ? this.scene.maskOf(trace.branch_ids) : null);
    const { shapes } = this.scene;
    if (trace.branch_ids.length) this.view.fit(shapes.boxOf(shapes.linesOf(trace.branch_ids)), this.card.element.offsetWidth);
    return trace;
  }

  #build() {
    const name = this.getAttribute("name") ?? "network";
    const tool = (text, label, act) => button(text, () => this.view && act(), { title: label, "aria-label": label });
    this.card = new Card(this);
    this.canvas = make("div", { class: "fw-map-canvas" });
    this.searchBox = make("input", { type: "search", placeholder: "Search the map", "aria-label": "Search the map", autocomplete: "off", disabled: "" });
    this.colours = make("select", { "aria-label": "Colour by", title: "Colour by", hidden: "" });
    this.tip = make("div", { class: "fw-map-tip", hidden: "" });
    this.status = make("p", { class: "fw-map-status", role: "status" }, "Loading the map…");
    this.credit = make("span", { class: "fw-map-credit" });
    this.legend = make("span", { class: "fw-map-legend" });
    this.notes = make("span");
    const buttons = make("div", { class: "fw-map-buttons" },
      tool("+", "Zoom in", () => this.view.map.zoomIn()),
      tool("−", "Zoom out", () => this.view.map.zoomOut()),
      tool("Fit", "Back to the first view", () => this.view.fit(this.#home())),
      tool("All", "Show the whole network", () => this.view.fit(this.scene.shapes.boxOf())),
      document.fullscreenEnabled && tool("Full", "Full screen", () => (document.fullscreenElement ? document.exitFullscreen() : this.requestFullscreen())));
    const download = make("a", { href: `${this.api}geojson/`, download: `${name}.geojson` }, "GeoJSON");
    download.onclick = (event) => this.scene?.scale && (event.preventDefault(), downloadWithValues(download, this.scene));
    this.replaceChildren(
      make("div", { class: "fw-map-frame" }, this.canvas, make("div", { class: "fw-map-tools" }, this.searchBox, this.colours), buttons, this.card.element, this.status, this.credit, this.tip),
      make("div", { class: "fw-map-caption" }, this.legend, this.notes, !this.pickedKinds.length && download));
  }

  async #open(signal) {
    const firstState = this.hasAttribute("live") && this.#askState(signal).catch(() => null);
    const [shapes, { basemap }] = await Promise.all([this.#askShapes(signal), askJson(new URL("../../basemap/", new URL(this.api, location)).href, {}, signal), loadMapLibre()]);
    // A state that takes longer is drawn when it comes.
    const state = firstState && await Promise.race([firstState, new Promise((resolve) => setTimeout(resolve, FIRST_STATE_MS))]);
    if (signal.aborted) return;
    if (!shapes.pointCount) return this.#say("The network has no buses yet.");
    this.scene = new Scene(shapes, { ...this.overlay, ...state }, this.pickedKinds);
    const shownBasemap = shapes.basis === "geographic" && basemap?.tiles ? basemap : null;
    this.view = new View(this.canvas, this.scene, shownBasemap, this.#home());
    this.view.map.getCanvas().ariaLabel = `Map of ${this.getAttribute("name") ?? "the network"}. Arrow keys pan, plus and minus zoom.`;
    this.credit.textContent = shownBasemap?.attribution ?? "";
    this.notes.textContent = CAPTIONS[shapes.basis] ?? (shapes.basis === "plane" ? basemap && "No basemap: the buses have no latitude and longitude." : basemap?.problem) ?? "";
    if (shownBasemap?.bounds && !this.view.overlaps(shownBasemap.bounds)) this.notes.textContent = "The basemap does not cover this place.";
    this.#say(this.scene.hasState ? "" : "Reading the switch state…");
    this.#offerColours();
    this.#listen(signal);
    this.#showLegend();
    if (this.markedNames) this.markNamed(this.markedNames);
    if (this.overlay.openAt) this.goToMarker(this.overlay.openAt);
    if (this.hasAttribute("live")) this.#follow(signal, state ? null : firstState);
  }

  #home() {
    const { shapes, homeLines, markers } = this.scene, opening = markers.find(({ key }) => key && key === this.overlay.openAt);
    const items = opening ? [opening] : shapes.named(this.pickedKinds, this.openOn ?? []);
    return items.length ? shapes.boxAround(items) : shapes.boxOf(homeLines);
  }

  // Marks the elements of those names, among the kinds that are being picked.
  markNamed(names) {
    this.markedNames = names;
    this.view?.highlight(this.scene.shapes.named(this.pickedKinds, names));
  }

  goToMarker(key) {
    const marker = this.view && this.scene.markers.find((each) => each.key === key);
    if (!marker) return false;
    this.view.fit(this.scene.shapes.boxAround([marker]));
    this.select(marker);
    return true;
  }

  #offerColours() {
    const choices = { ...(this.scene.scale && { value: this.scene.scale.title }), ...COLOURINGS };
    this.colours.replaceChildren(...Object.entries(choices).map(([value, text]) => make("option", { value, selected: value === this.scene.colourBy }, text)));
    this.colours.hidden = this.searchBox.disabled = false;
    this.colours.onchange = () => ((this.scene.colourBy = this.colours.value), this.#redraw());
  }

  #listen(signal) {
    const { map } = this.view;
    const themes = new MutationObserver(() => currentTheme() !== this.view.theme && this.#redraw());
    themes.observe(document.documentElement, { attributeFilter: ["class"] });
    signal.onabort = () => themes.disconnect();
    map.on("mousemove", ({ point }) => map.isMoving() || this.#hover(point));
    for (const name of ["mouseout", "movestart"]) map.on(name, () => (this.tip.hidden = true));
    map.on("click", ({ point, originalEvent }) => this.#click(point, originalEvent.pointerType === "touch" ? TOUCH_REACH_PX : undefined));
    map.on("moveend", () => this.#showLegend());
    // `data-zoom` says that the network is drawn, whether or not a basemap's server answers.
    map.on("render", () => !map.isMoving() && map.getSource("network") && map.isSourceLoaded("network") && this.#drawn(map.getZoom()));
    map.on("error", ({ error, sourceId }) => (sourceId === "basemap" ? (this.notes.textContent = "Some of the basemap could not be fetched.") : console.error(error)));
    this.addEventListener("keydown", (event) => {
      if (event.key !== "Escape" || event.defaultPrevented || this.card.element.hidden) return;
      event.preventDefault();
      this.select(null);
    }, { signal });
    suggest(this.searchBox, { find: (asking) => this.#search(asking), choose: (hit) => this.#goTo(hit) });
  }

  #drawn(zoom) {
    if (!this.dataset.zoom) this.dispatchEvent(new CustomEvent("fw-map-drawn", { bubbles: true }));
    this.dataset.zoom = zoom;
  }

  async #search(signal) {
    const q = this.searchBox.value.trim();
    if (!q) return null;
    const { results } = await askJson(`${this.api}search/`, { q, kind: this.pickedKinds }, signal);
    const feeders = this.scene.feeders.map((name, feeder) => ({ name, feeder, summary: "Feeder" })).filter(({ name }) => name.toLowerCase().includes(q.toLowerCase()));
    const hits = [...results, ...feeders.sort((a, b) => a.name.length - b.name.length).slice(0, FEEDERS_FOUND)];
    const isWhole = ({ name }) => name.toLowerCase() === q.toLowerCase();
    return hits.sort((a, b) => isWhole(b) - isWhole(a));
  }

  #goTo({ kind, id, name, feeder }) {
    const { shapes, lineFeeders } = this.scene, item = kind && shapes.find(kind, id);
    this.searchBox.value = name;
    if (!kind) {
      this.select(null);
      this.view.fit(shapes.boxOf([...lineFeeders.keys()].filter((line) => lineFeeders[line] === feeder)));
    } else if (item) {
      this.view.fit(shapes.boxAround([item]));
      if (this.pickedKinds.length) this.view.highlight([item]), this.card.offer([item], (chosen) => this.#pick(chosen), "Click it to choose it");
      else this.select(item);
    } else this.#say(`${name} is newer than this map. Reload the page.`);
  }

  #itemsAt(point, reachPx) {
    const items = this.view.itemsAt(point, reachPx);
    return this.pickedKinds.length ? items.filter(({ kind }) => this.pickedKinds.includes(kind)) : items;
  }

  #hover(point) {
    const [item] = this.#itemsAt(point), { tip, canvas } = this;
    tip.hidden = !item;
    this.view.map.getCanvas().style.cursor = item ? "pointer" : "";
    if (!item) return;
    const facts = item.kind && this.scene.factsOf(item).map(([label, text]) => `${label}: ${text}`);
    tip.textContent = facts ? [item.name, kindInWords(item), ...facts].join("\n") : item.label;
    const beside = (at, extent, room) => `${Math.max(0, at + 14 + extent > room ? at - 14 - extent : at + 14)}px`;
    Object.assign(tip.style, { left: beside(point.x, tip.offsetWidth, canvas.clientWidth), top: beside(point.y, tip.offsetHeight, canvas.clientHeight) });
  }

  #click(point, reachPx) {
    const [item, ...others] = this.#itemsAt(point, reachPx);
    this.tip.hidden = true;
    if (!this.pickedKinds.length || !item) this.select(item, others.filter(({ kind }) => kind));
    else if (others.length) this.card.offer([item, ...others], (chosen) => this.#pick(chosen), "Which one?");
    else this.#pick(item);
  }

  #pick(item) {
    this.card.close();
    this.dispatchEvent(new CustomEvent("fw-map-pick", { detail: item, bubbles: true }));
  }

  async #askShapes(signal) {
    return new Shapes(await (await ask(`${this.api}map-shapes/`, {}, signal)).arrayBuffer());
  }

  async #askState(signal) {
    const answer = await ask(`${this.api}map-state/`, {}, AbortSignal.any([signal, AbortSignal.timeout(PATIENCE_MS)]));
    return { ...(await answer.json()), tag: answer.headers.get("ETag") };
  }

  // Asks for the switch state from time to time, and for the shapes too once the network has been edited.
  async #follow(signal, pending) {
    let known = Date.now(), pauseMs = REFRESH_MS;
    for (; !signal.aborted; pending = null) {
      if (!pending) await new Promise((resolve) => setTimeout(resolve, pauseMs));
      if (signal.aborted || (document.hidden && !pending)) continue;
      try {
        const asked = Date.now(), state = (await pending) ?? (await this.#askState(signal));
        pauseMs = Math.min(Math.max(REFRESH_MS, 10 * (Date.now() - asked)), PATIENCE_MS);  // a busy server is asked less
        if (state.edition !== this.scene.shapes.edition) this.#renew(await this.#askShapes(signal));
        if (state.tag !== this.scene.stateTag) this.#showState(state);
        known = Date.now();
        this.#say("");
      } catch {
        const since = new Date(known).toLocaleTimeString("en-GB", { timeStyle: "short" });
        if (!signal.aborted) this.#say(this.scene.hasState ? `The server does not answer. The switch state is that of ${since}.` : "The switch state could not be read.");
      }
    }
  }

  #renew(shapes) {
    this.select(null);
    this.view.scene = this.scene = new Scene(shapes, { ...this.overlay, branches: undefined, colourBy: this.scene.colourBy }, this.pickedKinds);
  }

  #showState(state) {
    const before = this.scene.switches;
    this.scene.setState(state);
    this.card.refresh();
    if (this.scene.switches === before) return this.#redraw();
    this.card.forgetTrace();
    this.#showOnly(null);
  }

  #showOnly(mask) {
    this.scene.traced = mask;
    this.#redraw();
  }

  #redraw() {
    this.view.redraw();
    this.#showLegend();
  }

  #showLegend() {
    this.legend.replaceChildren(...legendOf(this.scene, this.view.theme, this.view.symbolsInView()));
  }

  #say(text) {
    Object.assign(this.status, { textContent: text, hidden: !text });
  }
}

customElements.define("fw-map", NetworkMap);

document.addEventListener("click", (event) => {
  const key = event.target.closest("[data-map-focus]")?.dataset.mapFocus;
  const map = key && [...document.querySelectorAll("fw-map")].find((each) => each.goToMarker(key));
  if (!map) return;
  event.preventDefault();
  map.scrollIntoView({ behavior: "smooth", block: "nearest" });
});
