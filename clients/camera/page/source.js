// Where the pictures come from: the camera, or a video file that stays in the browser.
import { byId, messageOf, notice, typed } from "./dom.js";

export const video = typed("video", HTMLVideoElement);

const OR_FILE = "Or open a video file.";
/** @type {Record<string, string>} */
const CAMERA_FAULTS = {
  NotAllowedError: "The camera was refused. Allow it beside the browser's address bar, and press " +
    "“Use the camera”.",
  NotFoundError: "No camera was found. Plug one in, and press “Use the camera”.",
  NotReadableError: "The camera is busy. Close what is using it, and press “Use the camera”.",
};

export const isFile = () => Boolean(video.getAttribute("src"));
export const hasPicture = () => video.readyState >= video.HAVE_CURRENT_DATA && video.videoWidth > 0;
/** A file's own clock stands still while it is paused. */
export const seconds = () => isFile() ? video.currentTime : performance.now() / 1000;

function showSource() {
  // People expect a mirror from their own camera.
  byId("picture").classList.toggle("mirrored", !isFile());
  byId("use-camera").hidden = Boolean(video.srcObject);
  video.controls = isFile();
}

/** @param {MediaStream} stream */
const stop = stream => stream.getTracks().forEach(track => track.stop());

function release() {
  if (video.srcObject instanceof MediaStream) stop(video.srcObject);
  if (isFile()) URL.revokeObjectURL(video.src);
  video.srcObject = null;
  video.removeAttribute("src");
  video.load();
  notice("source", null);
  showSource();
}

/** @param {MediaStream} stream */
function useStream(stream) {
  release();
  stream.getVideoTracks()[0].onended = () => {
    release();
    notice("source", `The camera has stopped. Press “Use the camera”. ${OR_FILE}`);
  };
  video.srcObject = stream;
  video.autoplay = true;
  showSource();
}

export async function useCamera() {
  if (!navigator.mediaDevices) {
    notice("source", `Browsers give the camera only to localhost and https pages. ${OR_FILE}`);
    return;
  }
  const fileBefore = video.src;
  try {
    const stream = await navigator.mediaDevices.getUserMedia(
      { video: { width: { ideal: 640 }, facingMode: "user" } });
    // A file may have been opened while the browser was asking.
    if (video.src === fileBefore) useStream(stream);
    else stop(stream);
  } catch (error) {
    const known = error instanceof Error && CAMERA_FAULTS[error.name];
    const fault = known || `The camera did not start (${messageOf(error)}).`;
    if (video.src === fileBefore) notice("source", `${fault} ${OR_FILE}`);
  }
}

/** @param {File} file */
export function useFile(file) {
  release();
  const refuse = () => {
    release();
    notice("source", `This browser cannot play ${file.name}. Convert it to MP4 or WebM.`);
  };
  video.onerror = refuse;
  video.onloadedmetadata = () => {
    if (isFile() && !video.videoWidth) refuse();
  };
  video.autoplay = false;
  video.src = URL.createObjectURL(file);
  showSource();
}

/** Playing fails only if a pause or another source overtakes it, which needs no report. */
export const play = () => video.play().catch(() => {});
