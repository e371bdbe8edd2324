// A mouse, a pen or fingers on a map: drag to pan, pinch or scroll to zoom, and tap to choose.
"use strict";

const LONGEST_TAP = 8; // pixels of movement

function listenForGestures(canvas, camera, { onMove, onTap }) {
  const pointers = new Map();
  let travelled = 0;

  function pixelOf(event) {
    const box = canvas.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  }

  /** The middle of the first two pointers, and the distance between them. */
  function grip() {
    const [one, other = one] = pointers.values();
    const span = Math.hypot(one[0] - other[0], one[1] - other[1]);
    return { x: (one[0] + other[0]) / 2, y: (one[1] + other[1]) / 2, span };
  }

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, pixelOf(event));
    travelled = pointers.size > 1 ? Infinity : 0;
  });

  canvas.addEventListener("pointermove", (event) => {
    if (!pointers.has(event.pointerId)) return;
    const before = grip();
    pointers.set(event.pointerId, pixelOf(event));
    const after = grip();
    travelled += Math.hypot(after.x - before.x, after.y - before.y);
    camera.pan(after.x - before.x, after.y - before.y);
    if (before.span && after.span) camera.zoomBy(after.span / before.span, after.x, after.y);
    onMove();
  });

  canvas.addEventListener("pointerup", (event) => {
    if (pointers.delete(event.pointerId) && travelled < LONGEST_TAP) {
      onTap(...pixelOf(event), event.pointerType === "touch");
    }
  });
  canvas.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));

  canvas.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      // A wheel may count lines. A pinch on a touchpad comes as small turns with Ctrl.
      const pixels = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 4 : 1);
      camera.zoomBy(Math.exp(-clamp(pixels, -200, 200) / 400), ...pixelOf(event));
      onMove();
    },
    { passive: false },
  );
}
