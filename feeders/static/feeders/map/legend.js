import { drawSymbol, rampColour } from "./symbols.js";

const FEEDERS_LISTED = 16;

function entry(...parts) {
  const span = document.createElement("span");
  span.append(...parts);
  return span;
}

function swatch(draw) {
  const canvas = Object.assign(document.createElement("canvas"), { width: 52, height: 52 });
  const pen = canvas.getContext("2d");
  pen.setTransform(2, 0, 0, 2, 26, 26);
  draw(pen);
  return canvas;
}

const lineSwatch = (colour, dash = []) => swatch((pen) => {
  Object.assign(pen, { strokeStyle: colour, lineWidth: 4 });
  pen.setLineDash(dash);
  pen.moveTo(-12, 0);
  pen.lineTo(12, 0);
  pen.stroke();
});

function rampEntry(scale, theme) {
  const ramp = Object.assign(document.createElement("span"), { className: "fw-map-ramp" });
  const stops = [0, 0.25, 0.5, 0.75, 1].map((share) => rampColour(theme, share));
  ramp.style.background = `linear-gradient(to ${scale.low_is_worse ? "left" : "right"}, ${stops})`;
  const title = Object.assign(document.createElement("b"), { textContent: scale.title });
  return entry(title, scale.format(scale.low), ramp, scale.format(scale.high), scale.is_log ? " (log scale)" : "");
}

function colourEntries({ scale, feeders, lines }, theme) {
  if (scale) return [rampEntry(scale, theme)];
  const shown = [...new Set(lines.filter((line) => !line.isFaint && line.feeder >= 0).map((line) => line.feeder))];
  if (shown.length > FEEDERS_LISTED) return [entry(`${shown.length} feeders: point at a line for its name`)];
  return shown.map((number) => entry(lineSwatch(theme.feeders[number % theme.feeders.length]), feeders[number]));
}

export function legendOf(scene, theme) {
  const entries = colourEntries(scene, theme);
  if (scene.busScale) entries.push(rampEntry(scene.busScale, theme));
  if (scene.lines.some((line) => !line.isFed && !line.isFaint)) entries.push(entry(lineSwatch(theme.plain, [5, 4]), "De-energized"));
  const partlyOff = scene.lines.find((line) => line.isPartlyOff && !line.isFaint && line.feeder >= 0);
  if (partlyOff && !scene.scale) {
    entries.push(entry(lineSwatch(theme.feeders[partlyOff.feeder % theme.feeders.length], [5, 4]), "Some phases de-energized"));
  }
  const symbols = new Map(scene.points.map((point) => [point.legend || point.symbol.legend, point.symbol]));
  symbols.delete(undefined);  // the dots, which the ramp explains
  for (const [text, symbol] of symbols) {
    entries.push(entry(swatch((pen) => drawSymbol(pen, theme, symbol, 0, 0, symbol.isPin ? 1 : symbol.text)), text));
  }
  return entries;
}
