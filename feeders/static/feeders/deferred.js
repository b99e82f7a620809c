// Fills the parts marked data-deferred from the whole page, which is slow to make. The map is drawn first.
const MAP_PATIENCE_MS = 5000;

await new Promise((resolve) => (addEventListener("fw-map-drawn", resolve), setTimeout(resolve, MAP_PATIENCE_MS)));
const address = new URL(location), parts = document.querySelectorAll("[data-deferred]");
address.searchParams.set("whole", "1");
const text = await fetch(address).then((answer) => answer.text(), () => "");
const fresh = new DOMParser().parseFromString(text, "text/html").querySelectorAll("[data-deferred]");
parts.forEach((part, number) => part.replaceChildren(...(fresh[number]?.childNodes ?? ["This part could not be loaded."])));
