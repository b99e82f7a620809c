// Downloads the network's GeoJSON, with the values that colour the map among each branch's properties.
export async function downloadWithValues(link, { shapes, values, scale }) {
  const answer = await fetch(link.href);
  if (!answer.ok) return location.assign(link.href);  // which says why
  const collection = await answer.json(), byName = new Map([...values].map(([line, value]) => [shapes.lineName(line), value]));
  for (const { properties } of collection.features) properties[scale.title] = byName.get(properties.name) ?? null;
  const href = URL.createObjectURL(new Blob([JSON.stringify(collection)], { type: "application/geo+json" }));
  Object.assign(document.createElement("a"), { href, download: link.download }).click();
}
