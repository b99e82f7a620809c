// Small helpers for building the page and asking the server. Text never passes through HTML.
export function make(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element[name] = value;
    else if (value !== false) element.setAttribute(name, value);
  }
  element.append(...children.filter(Boolean));
  return element;
}

export const button = (text, onclick, attributes) => make("button", { type: "button", onclick, ...attributes }, text);

export const count = (number, noun, plural = `${noun}s`) => `${number.toLocaleString("en")} ${number === 1 ? noun : plural}`;

// Rejects with a sentence for the user.
export async function ask(url, parameters = {}, signal = undefined) {
  const query = new URLSearchParams(Object.entries(parameters).flatMap(([name, values]) => [values ?? []].flat().map((value) => [name, value])));
  const answer = await fetch(query.size ? `${url}?${query}` : url, { signal }).catch((error) => {
    throw signal?.aborted ? error : new Error("The server does not answer.");
  });
  if (answer.ok) return answer;
  if (answer.status === 401) throw new Error("You are signed out. Reload the page to sign in.");
  const { detail = "The server could not answer." } = await answer.json().catch(() => ({}));
  throw new Error(detail[0].toUpperCase() + detail.slice(1));
}

export const askJson = async (...request) => (await ask(...request)).json();
