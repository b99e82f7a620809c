// Colours and symbols. Feeders take Okabe and Ito's palette, ramps run one way in lightness,
// and every symbol differs in shape, so nothing rests on telling red from green.

const THEMES = {
  light: {
    paper: "#ffffff", ink: "#1f2937", plain: "#9aa3b0", faint: "#dfe3e8", good: "#0072b2", bad: "#d55e00",
    feeders: ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#5d4a9c", "#8c7a00"],
    ramp: [[246, 200, 80], [240, 130, 50], [200, 55, 85], [125, 25, 115], [40, 10, 85]],
  },
  dark: {
    paper: "#111827", ink: "#e5e7eb", plain: "#687385", faint: "#2a3342", good: "#56b4e9", bad: "#ff8a3d",
    feeders: ["#56b4e9", "#e69f00", "#1fc497", "#cc79a7", "#3d8fe0", "#f0722b", "#a99be8", "#f0e442"],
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

export const SYMBOLS = {
  dot: { shape: circle, radius: 4 },
  source: { legend: "Source", shape: circle, radius: 8, fill: "paper", edge: "ink", text: "∼" },
  breaker: { legend: "Breaker or recloser", shape: square, radius: 6, fill: "ink" },
  fuse: { legend: "Fuse", shape: circle, radius: 3.2, fill: "ink", isMinor: true },
  switch: { legend: "Switch", shape: diamond, radius: 4.8, fill: "ink", isMinor: true },
  open: { legend: "Open device", shape: square, radius: 6.5, fill: "paper", edge: "bad" },
  partly_open: { legend: "Open on some phases", shape: diamond, radius: 7.5, fill: "paper", edge: "bad" },
  cut: { legend: "Line cut", shape: circle, radius: 7, fill: "paper", edge: "bad", text: "×" },
  jumper: { legend: "Jumper", shape: circle, radius: 7, fill: "paper", edge: "ink", text: "J" },
  ied: { legend: "IED", shape: triangle, radius: 6, fill: "paper", edge: "ink" },
  meter_used: { legend: "Meter used", shape: triangle, radius: 8.5, fill: "good" },
  meter_silent: { legend: "Meter silent", shape: triangle, radius: 7, fill: "paper", edge: "plain" },
  meter_rejected: { legend: "Meter rejected", shape: polygon(3, 1 / 2), radius: 12, fill: "bad", text: "×" },
  point: { legend: "Marked", shape: circle, radius: 6, fill: "good" },
  problem: { legend: "Problem", shape: triangle, radius: 11, fill: "bad", text: "!" },
  crew: { legend: "Crew", shape: square, radius: 11, fill: "good" },
  ranked: { legend: "Ranked place", shape: circle, radius: 9, fill: "ink", isPin: true },
  confirmed: { legend: "Confirmed fault", shape: polygon(10, 0, 0.45), radius: 12, fill: "bad" },
};

export function drawSymbol(pen, theme, symbol, x, y, text = symbol.text) {
  pen.save();
  pen.translate(x, y);
  pen.beginPath();
  symbol.shape(pen, symbol.radius);
  pen.fillStyle = symbol.fill ? theme[symbol.fill] : rampColour(theme, symbol.share);
  pen.strokeStyle = theme[symbol.edge ?? "paper"];
  pen.lineWidth = symbol.edge ? 1.8 : 1;
  pen.fill();
  pen.stroke();
  if (text != null) {
    pen.fillStyle = theme[symbol.edge ?? "paper"];
    pen.font = "bold 11px sans-serif";
    pen.textAlign = "center";
    pen.textBaseline = "middle";
    pen.fillText(text, 0, 0.5);
  }
  pen.restore();
}
