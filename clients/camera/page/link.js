// The WebSocket to `gep camera`. It reconnects by itself. Nothing else leaves the browser.

const RETRY_MILLISECONDS = 1000;
const MOST_BYTES = 16384;

const messages = new EventTarget();
/** @type {WebSocket | null} */
let socket = null;

/**
 * @template {keyof ServerMessages} K
 * @param {K} kind
 * @param {(message: ServerMessages[K]) => void} listener
 */
export function listen(kind, listener) {
  messages.addEventListener(kind, event => listener(/** @type {CustomEvent} */ (event).detail));
}

/** @param {object} message */
export const fits = message => new Blob([JSON.stringify(message)]).size <= MOST_BYTES;

/**
 * Returns false if the server is away.
 * @param {object} message
 */
export function send(message) {
  if (!socket || socket.readyState !== WebSocket.OPEN) return false;
  socket.send(JSON.stringify(message));
  return true;
}

export function connect() {
  socket = new WebSocket(new URL("socket", location.href).href.replace(/^http/, "ws"));
  socket.onmessage = event => {
    const detail = JSON.parse(event.data);
    messages.dispatchEvent(new CustomEvent(detail.kind, { detail }));
  };
  socket.onclose = ({ reason }) => {
    messages.dispatchEvent(new CustomEvent("closed", { detail: { reason } }));
    setTimeout(connect, RETRY_MILLISECONDS);
  };
}
