// The time slider, with each run's speed drawn on it and its first lock marked.
"use strict";

const MOST_POINTS = 1000;

class Chart {
  /** `seek` takes a frame. */
  constructor(runs, seek) {
    const { first, every, count } = runs[0].frames;
    const last = runs[0].stepOf(count - 1);
    this.shareOf = (step) => clamp((step - first) / (last - first || 1), 0, 1);
    this.slider = byId("slider");
    this.slider.setAttribute("aria-valuemin", first);
    this.slider.setAttribute("aria-valuemax", last);

    const topOf = ({ series }) =>
      series.speed.reduce((top, speed) => (speed > top ? speed : top), 0);
    const top = Math.max(...runs.map(topOf));
    byId("from").textContent = inFigures(first);
    byId("until").textContent = inFigures(last);
    byId("axis").textContent = `Mean speed, from 0 to ${runs[0].speedInWords(top)}`;
    byId("axis").append(runs[0].speedUnit ? "" : " cells a step");
    runs.forEach((run, index) => {
      this.drawCurve(run.series, top || 1, `var(--run-${index})`);
      if (run.firstLock === null) return;
      const button = this.markLock(run.firstLock, runs[1] && `var(--run-${index})`);
      button.addEventListener("click", () => seek(Math.ceil((run.firstLock - first) / every)));
    });

    const follow = (event) => {
      if (!this.slider.hasPointerCapture(event.pointerId)) return;
      const { left, width } = this.slider.getBoundingClientRect();
      seek(Math.round(((event.clientX - left) / width) * (count - 1)));
    };
    this.slider.addEventListener("pointerdown", (event) => {
      this.slider.setPointerCapture(event.pointerId);
      follow(event);
    });
    this.slider.addEventListener("pointermove", follow);
  }

  /** It has a gap where the streets were empty. */
  drawCurve({ step, speed }, top, colour) {
    const stride = Math.ceil(step.length / MOST_POINTS);
    const parts = [[]];
    for (let row = 0; row < step.length; row += stride) {
      if (Number.isNaN(speed[row])) parts.push([]);
      else parts.at(-1).push([1000 * this.shareOf(step[row]), 98 - (88 * speed[row]) / top]);
    }
    const lines = parts.filter((points) => points.length);
    const outlines = {
      area: lines.map((line) => `M${line[0][0]},100L${line.join("L")}V100Z`),
      curve: lines.map((line) => `M${line.join("L")}`),
    };
    const svg = this.slider.querySelector("svg");
    for (const [kind, outline] of Object.entries(outlines)) {
      const path = svg.appendChild(document.createElementNS(svg.namespaceURI, "path"));
      path.setAttribute("class", kind);
      path.setAttribute("d", outline.join(""));
      path.style.setProperty("--run", colour);
    }
  }

  /** With two runs, the mark has the colour of its curve. */
  markLock(step, colour) {
    const button = element("button", `First lock, step ${inFigures(step)}`);
    button.title = "Go to this step";
    const mark = byId("locks").appendChild(element("div", button));
    mark.className = this.shareOf(step) > 0.5 ? "lock late" : "lock";
    mark.style.setProperty("--at", `${100 * this.shareOf(step)}%`);
    if (colour) mark.style.setProperty("--jam", colour);
    return button;
  }

  /** The step may lie between two whole ones. */
  show(step) {
    byId("cursor").style.left = `${100 * this.shareOf(step)}%`;
  }
}
