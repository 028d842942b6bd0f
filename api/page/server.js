// Talking to the server.

export function keepToken(token) {
  document.cookie = `toptrack_token=${encodeURIComponent(token)}; path=/; SameSite=Strict; max-age=2592000`;
}

/** The response, or an Error with the server's own words. */
export async function request(path, options = {}) {
  let response;
  try {
    response = await fetch(path, options);
  } catch {
    throw new Error("The server does not answer. Is toptrack serve still running?");
  }
  if (response.status === 401) document.getElementById("unlock").hidden = false;
  if (!response.ok) throw new Error((await response.json().catch(() => ({}))).detail ?? response.statusText);
  return response;
}

export const get = async (path) => (await request(path)).json();

export async function post(path, body = {}) {
  const options = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  return (await request(path, options)).json();
}

export const picture = async (path) => createImageBitmap(await (await request(path)).blob());

/** Runs `step` again and again, with a pause after each. */
export async function repeat(milliseconds, step) {
  for (;;) {
    await step().catch(() => {});
    await new Promise((resolve) => setTimeout(resolve, milliseconds));
  }
}

export function streamPoses(onMessage) {
  const url = new URL("poses/ws", location.href);
  url.protocol = url.protocol.replace("http", "ws");
  const socket = new WebSocket(url);
  socket.onmessage = (event) => onMessage(JSON.parse(event.data));
  socket.onclose = () => setTimeout(() => streamPoses(onMessage), 1000);
}
