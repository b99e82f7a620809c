import { make } from "./dom.js";
import { SYMBOLS, pictureOf, rampColour } from "./symbols.js";

const FEEDERS_LISTED = 16;

function rampEntry(scale, theme) {
  const stops = [0, 0.25, 0.5, 0.75, 1].map((share) => rampColour(theme, share));
  const ramp = make("span", { class: "fw-map-ramp", style: `background: linear-gradient(to ${scale.low_is_worse ? "left" : "right"}, ${stops})` });
  return make("span", {}, make("b", {}, scale.title), scale.format(scale.low), ramp, scale.format(scale.high), scale.is_log && " (log scale)");
}

function lineEntries({ looks, colourBy }) {
  const named = looks.filter((look) => look.legend).sort((a, b) => a.order - b.order || a.rank - b.rank);
  const entries = [...new Map(named.map((look) => [look.legend, look])).values()], solid = entries.filter((look) => !look.dash);
  const isTooMany = colourBy === "feeder" && solid.length > FEEDERS_LISTED;
  return [
    isTooMany && make("span", {}, `${solid.length} feeders: point at a line for its name`),
    ...entries.filter((look) => look.dash || !isTooMany).map(({ colour, dash, legend }) => (
      make("span", {}, make("span", { class: "fw-map-line", style: `border-top: 3px ${dash ?? "solid"} ${colour}` }), legend))),
  ];
}

// `shown` are the symbols in view, each with its `style`, and perhaps a `legend` of its own.
export function legendOf(scene, theme, shown) {
  const ranked = shown.sort((a, b) => SYMBOLS[b.style].order - SYMBOLS[a.style].order);
  const symbols = new Map(ranked.map(({ style, legend }) => [legend || SYMBOLS[style].legend, style]));
  symbols.delete(undefined);  // the dots, which their ramp explains
  return [
    scene.colourBy === "value" && rampEntry(scene.scale, theme),
    scene.busScale && rampEntry(scene.busScale, theme),
    ...lineEntries(scene),
    ...[...symbols].map(([text, style]) => make("span", {}, pictureOf(theme, { style, number: style === "ranked" && 1 }, true).canvas, text)),
  ].filter(Boolean);
}
