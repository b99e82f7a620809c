// MapLibre's description of the map: the basemap's layers, the network's above them, and the labels.
const get = (name) => ["get", name], has = (name) => ["has", name], number = (name) => ["to-number", get(name)];
const byZoom = (...stops) => ["interpolate", ["exponential", 1.6], ["zoom"], ...stops];
const isType = (type) => ["==", ["geometry-type"], type];
// Streets and areas are told apart by `kind` in Protomaps' tiles, and by `class` in OpenMapTiles'.
const isKind = (...kinds) => ["in", ["coalesce", get("kind"), get("class"), ""], ["literal", kinds]];
const MAJOR = isKind("highway", "major_road", "motorway", "trunk", "primary", "secondary");
const GREEN = isKind("park", "forest", "wood", "grass", "grassland", "nature_reserve", "golf_course", "cemetery", "garden", "pitch");
const DASHES = { dashed: [2.5, 1.5], dotted: [1, 1] };

const lettering = (theme, colour) => ({ "text-color": colour, "text-halo-color": theme.paper, "text-halo-width": 1.5 });
const text = (field, size, font = "normal") => ({ "text-field": get(field), "text-size": size, "text-font": [font] });

function basemapSource({ tiles, is_vector: isVector, min_zoom: minzoom, max_zoom: maxzoom, bounds }) {
  const address = tiles.startsWith("/") ? location.origin + tiles : tiles;
  return { type: isVector ? "vector" : "raster", tiles: [address], minzoom, maxzoom, ...(bounds && { bounds }), ...(!isVector && { tileSize: 256 }) };
}

// Pale, so that the network stands out.
function basemapLayers({ is_vector: isVector }, theme) {
  const tint = theme.name === "dark" ? { "raster-brightness-min": 0.6, "raster-brightness-max": 0, "raster-hue-rotate": 180 } : {};
  if (!isVector) return [{ id: "pictures", type: "raster", source: "basemap", paint: { "raster-opacity": 0.7, "raster-saturation": -0.4, ...tint } }];
  const from = (names, id, layer) => names.map((name) => ({ id: `${id}-${name}`, source: "basemap", "source-layer": name, ...layer }));
  const area = (colour, filter = true) => ({ type: "fill", filter: ["all", isType("Polygon"), filter], paint: { "fill-color": colour } });
  const line = (colour, width, filter = true) => ({ type: "line", filter: ["all", isType("LineString"), filter], paint: { "line-color": colour, "line-width": width } });
  const names = (minzoom, layout) => ({ type: "symbol", minzoom, layout, paint: lettering(theme, theme.place) });
  return [
    ...from(["earth"], "land", area(theme.land)),
    ...from(["landuse", "landcover"], "green", area(theme.park, GREEN)),
    ...from(["water"], "water", area(theme.water)),
    ...from(["water", "waterway"], "river", line(theme.water, 1.5)),
    ...from(["buildings", "building"], "building", { ...area(theme.building), minzoom: 14 }),
    ...from(["roads", "transportation"], "street", line(theme.street, byZoom(11, 0.5, 18, 12), ["!", ["any", MAJOR, isKind("path", "rail", "ferry", "other")]])),
    ...from(["roads", "transportation"], "road", line(theme.road, byZoom(7, 0.5, 18, 18), MAJOR)),
    ...from(["buildings"], "number", names(17.5, text("addr_housenumber", 10))),
    ...from(["roads", "transportation_name"], "street-name", names(13, { ...text("name", 11), "symbol-placement": "line" })),
    ...from(["places", "place"], "place-name", names(0, text("name", 12, "bold"))),
  ];
}

// A symbol's picture is named by its theme, style, number, share and lean, from which the map draws it when it is first needed.
function networkLayers(theme) {
  const lines = { type: "line", source: "network", "source-layer": "lines" }, stroke = { "line-color": get("colour"), "line-width": number("width") };
  const icons = { "icon-image": ["concat", theme.name, " ", get("style"), " ", get("number"), " ", get("share"), " ", get("lean")], "icon-allow-overlap": true, "icon-padding": 0 };
  const equipment = { type: "symbol", source: "network", "source-layer": "equipment" };
  const glow = { "line-color": theme.warn, "line-width": 10, "line-opacity": 0.45 };
  return [
    { id: "chosen-lines", type: "line", source: "chosen", filter: isType("LineString"), layout: { "line-cap": "round", "line-join": "round" }, paint: glow },
    { id: "lines", ...lines, filter: ["!", has("dash")], layout: { "line-cap": "square" }, paint: stroke },
    ...Object.entries(DASHES).map(([id, dashes]) => ({ id, ...lines, filter: ["==", get("dash"), id], paint: { ...stroke, "line-dasharray": dashes } })),
    { id: "jumpers", type: "line", source: "marks", filter: isType("LineString"), paint: { "line-color": theme.ink, "line-width": 1.5 } },
    { id: "chosen-points", type: "circle", source: "chosen", filter: isType("Point"), paint: { "circle-color": theme.warn, "circle-radius": 15, "circle-opacity": 0.45 } },
    {
      id: "line-labels", type: "symbol", source: "network", "source-layer": "line-labels", paint: lettering(theme, theme.place),
      layout: { ...text("name", 10), "symbol-placement": "line-center", "text-offset": [0, -0.9] },
    },
    {
      id: "labels", ...equipment, filter: has("name"), paint: lettering(theme, theme.ink),
      layout: { ...text("name", 11), "text-variable-anchor": ["bottom-left", "top-left", "bottom-right", "top-right", "left", "right", "bottom", "top"], "text-radial-offset": 1.2, "text-padding": 1, "symbol-sort-key": ["-", number("order")] },
    },
    { id: "equipment", ...equipment, layout: { ...icons, "symbol-sort-key": number("order") }, paint: { "icon-opacity": ["case", has("isFaint"), 0.3, 1] } },
    { id: "marks", type: "symbol", source: "marks", filter: isType("Point"), layout: { ...icons, "icon-ignore-placement": true, "symbol-sort-key": get("order") } },
  ];
}

export function styleOf(theme, sources, basemap) {
  return {
    version: 8,
    glyphs: "fw-glyphs://{fontstack}/{range}",
    transition: { duration: 0 },
    sources: { ...sources, ...(basemap && { basemap: basemapSource(basemap) }) },
    layers: [...(basemap ? basemapLayers(basemap, theme) : []), ...networkLayers(theme)],
  };
}
