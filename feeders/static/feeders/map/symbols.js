// Colours and symbols. Feeders take Okabe and Ito's palette, ramps run one way in lightness,
// and every symbol differs in shape, so nothing rests on telling red from green.

const THEMES = {
  light: {
    name: "light",
    paper: "#ffffff", ink: "#1f2937", plain: "#9aa3b0", faint: "#c9d0da", good: "#0072b2", bad: "#d55e00", warn: "#b58a00",
    feeders: ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#5d4a9c", "#8c7a00"],
    phases: ["#9aa3b0", "#d55e00", "#009e73", "#e69f00", "#0072b2", "#cc79a7", "#56b4e9", "#374151"],
    land: "#f7f6f3", park: "#e6eee0", water: "#cfe2ee", building: "#e9e6e1", street: "#dedbd5", road: "#cfcbc3", place: "#77736b",
    ramp: [[246, 200, 80], [240, 130, 50], [200, 55, 85], [125, 25, 115], [40, 10, 85]],
  },
  dark: {
    name: "dark",
    paper: "#111827", ink: "#e5e7eb", plain: "#687385", faint: "#3d485b", good: "#56b4e9", bad: "#ff8a3d", warn: "#f0e442",
    feeders: ["#56b4e9", "#e69f00", "#1fc497", "#cc79a7", "#3d8fe0", "#f0722b", "#a99be8", "#f0e442"],
    phases: ["#687385", "#f0722b", "#1fc497", "#f0e442", "#3d8fe0", "#cc79a7", "#8fd3f8", "#d1d5db"],
    land: "#151c2a", park: "#17251f", water: "#14293f", building: "#1d2535", street: "#242d3d", road: "#313b4d", place: "#8b95a7",
    ramp: [[110, 60, 175], [180, 60, 145], [232, 100, 95], [250, 170, 60], [250, 245, 110]],
  },
};

export const currentTheme = () => THEMES[document.documentElement.classList.contains("dark") ? "dark" : "light"];

export function rampColour({ ramp }, share) {
  const at = share * (ramp.length - 1), step = Math.min(Math.floor(at), ramp.length - 2);
  return `rgb(${ramp[step].map((from, i) => Math.round(from + (ramp[step + 1][i] - from) * (at - step)))})`;
}

const polygon = (corners, turn, inner = 1) => (pen, radius) => {
  for (let i = 0; i < corners; i++) {
    const angle = 2 * Math.PI * (i / corners + turn), reach = radius * (i % 2 ? inner : 1);
    pen.lineTo(reach * Math.sin(angle), -reach * Math.cos(angle));
  }
  pen.closePath();
};
const circle = (pen, radius) => pen.arc(0, 0, radius, 0, 2 * Math.PI);
const square = polygon(4, 1 / 8), diamond = polygon(4, 0), triangle = polygon(3, 0);

const rings = (pen, radius) => [-1, 1].forEach((side) => {
  pen.moveTo((side * 0.4 + 0.6) * radius, 0);
  pen.arc(side * 0.4 * radius, 0, 0.6 * radius, 0, 2 * Math.PI);
});

// Later ones are drawn on top. A detail shows only from close by, where its kind has `room` times the usual spacing,
// and a landmark is named from afar. `shift` moves a symbol off its place, which others often share.
export const SYMBOLS = {
  bus: { legend: "Bus", shape: circle, radius: 3, fill: "paper", edge: "plain", isDetail: true },
  load: { legend: "Load", shape: polygon(3, 1 / 2), radius: 4.5, fill: "plain", shift: [0, 9], isDetail: true, isMinor: true, room: 2.5 },
  transformer: { legend: "Transformer", shape: rings, radius: 7, fill: "paper", edge: "plain", isDetail: true, isMinor: true, room: 2.5 },
  generator: { legend: "Generator", shape: circle, radius: 7, fill: "paper", edge: "ink", text: "G", shift: [0, -12] },
  dot: { shape: circle, radius: 4 },
  fuse: { legend: "Fuse", shape: circle, radius: 3.2, fill: "ink", room: 1.5 },
  switch: { legend: "Switch", shape: diamond, radius: 4.8, fill: "ink", room: 1.5 },
  ied: { legend: "IED", shape: triangle, radius: 6, fill: "paper", edge: "ink", isMinor: true },
  tie: { legend: "Normally open", shape: square, radius: 6, fill: "paper", edge: "ink", room: 3 },
  breaker: { legend: "Breaker or recloser", shape: square, radius: 6, fill: "ink", isLandmark: true, room: 3 },
  source: { legend: "Source", shape: circle, radius: 8, fill: "paper", edge: "ink", text: "∼", isLandmark: true, isVital: true },
  open: { legend: "Opened", shape: square, radius: 7.5, fill: "paper", edge: "bad", isLandmark: true, isVital: true },
  partly_open: { legend: "Open on some phases", shape: diamond, radius: 7.5, fill: "paper", edge: "bad", isLandmark: true, isVital: true },
  predicted: { legend: "Predicted open", shape: square, radius: 9, fill: "paper", edge: "bad", text: "?", isLandmark: true, isVital: true },
  cut: { legend: "Line cut", shape: circle, radius: 7, fill: "paper", edge: "bad", text: "×" },
  jumper: { legend: "Jumper", shape: circle, radius: 7, fill: "paper", edge: "ink", text: "J" },
  ied: { legend: "IED", shape: triangle, radius: 6, fill: "paper", edge: "ink" },
  meter_used: { legend: "Meter used", shape: triangle, radius: 8.5, fill: "good" },
  meter_silent: { legend: "Meter silent", shape: triangle, radius: 7, fill: "paper", edge: "plain" },
  meter_rejected: { legend: "Meter rejected", shape: polygon(3, 1 / 2), radius: 12, fill: "bad", text: "×" },
  point: { legend: "Marked", shape: circle, radius: 6, fill: "good" },
  problem: { legend: "Problem", shape: triangle, radius: 11, fill: "bad", text: "!" },
  outage: { legend: "Outage", shape: circle, radius: 9, fill: "bad", text: "!", isPin: true },
  crew: { legend: "Crew", shape: square, radius: 11, fill: "good" },
  ranked: { legend: "Ranked place", shape: circle, radius: 9, fill: "ink", isPin: true },
  confirmed: { legend: "Confirmed fault", shape: polygon(10, 0, 0.45), radius: 12, fill: "bad" },
};
Object.values(SYMBOLS).forEach((symbol, order) => (symbol.order = order + 1));

const PIN_PX = 24, PIXEL_RATIO = 2;

// Where a symbol stands, in pixels from its place. A pin takes one of `LEANS` ways, since pins often crowd.
export const LEANS = 21;
export function shiftOf(style, lean) {
  if (!SYMBOLS[style].isPin) return SYMBOLS[style].shift ?? [0, 0];
  const step = Number(lean) || 0, reach = PIN_PX * (1 + Math.floor(step / 7) * 0.8), angle = 0.6 + step * 0.9;
  return [reach * Math.sin(angle), -reach * Math.cos(angle)];
}

// A picture whose middle is the symbol's place. With `isBare` it is the symbol itself.
export function pictureOf(theme, { style, number, share, lean }, isBare = false) {
  const symbol = SYMBOLS[style], [x, y] = isBare ? [0, 0] : shiftOf(style, lean);
  const half = isBare ? 13 : Math.ceil(Math.max(Math.abs(x), Math.abs(y)) + symbol.radius + 2), side = 2 * half * PIXEL_RATIO;
  const canvas = Object.assign(document.createElement("canvas"), { width: side, height: side });
  const pen = canvas.getContext("2d", { willReadFrequently: true });
  pen.setTransform(PIXEL_RATIO, 0, 0, PIXEL_RATIO, side / 2, side / 2);
  if (symbol.isPin) {
    pen.strokeStyle = theme[symbol.fill];
    pen.stroke(new Path2D(`M0 0L${x} ${y}`));
  }
  pen.translate(x, y);
  symbol.shape(pen, symbol.radius);
  pen.fillStyle = symbol.fill ? theme[symbol.fill] : rampColour(theme, Number(share));
  Object.assign(pen, { strokeStyle: theme[symbol.edge ?? "paper"], lineWidth: symbol.edge ? 1.6 : 1 });
  pen.fill();
  pen.stroke();
  Object.assign(pen, { fillStyle: theme[symbol.edge ?? "paper"], font: "bold 11px sans-serif", textAlign: "center", textBaseline: "middle" });
  pen.fillText(number || (symbol.text ?? ""), 0, 0.5);
  return { canvas, pixelRatio: PIXEL_RATIO, pixels: () => pen.getImageData(0, 0, side, side) };
}
