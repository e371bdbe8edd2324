// Which part of a map is in sight. Pixels are those of CSS, from the top left of the canvas.
"use strict";

const NEAREST_VEHICLE = 90; // its length in pixels
const MARGIN = 10;

/** What the reader has chosen to look at. Two panes with the same map share one. */
class View {
  constructor(streets) {
    this.size = streets.size;
    this.fit();
  }

  fit() {
    [this.x, this.y, this.zoom] = [this.size[0] / 2, this.size[1] / 2, 1];
  }
}

class Camera {
  constructor(streets, view) {
    Object.assign(this, { streets, view, width: 1, height: 1, ratio: 1 });
  }

  /** Pixels per unit of the map. */
  get scale() {
    const [width, height] = this.streets.size;
    const fitting = Math.min(
      (this.width - 2 * MARGIN) / width,
      (this.height - 2 * MARGIN) / height,
    );
    return this.view.zoom * Math.max(fitting, 1e-9);
  }

  /** True from near, and wider from afar. */
  get laneWidth() {
    const [near, far] = this.streets.laneWidths;
    if (this.streets.isLattice) return near;
    const clear = Math.min(this.width, this.height) / 90 / this.scale;
    return Math.max(near, Math.min(far, clear), 1 / this.scale);
  }

  /** Half the width and height of what is in sight, on the map. A torus is shown only once. */
  get reach() {
    const { size, isTorus } = this.streets;
    const room = [this.width / this.scale, this.height / this.scale];
    return room.map((side, axis) => (isTorus ? Math.min(side, size[axis]) : side) / 2);
  }

  /** Where a point of the canvas is on the map. */
  unproject(across, down) {
    const { view, scale } = this;
    return [view.x + (across - this.width / 2) / scale, view.y - (down - this.height / 2) / scale];
  }

  project(x, y) {
    const { view, scale, streets } = this;
    return [
      this.width / 2 + streets.shortest(x - view.x, 0) * scale,
      this.height / 2 - streets.shortest(y - view.y, 1) * scale,
    ];
  }

  pan(across, down) {
    const { view, scale, streets } = this;
    const keep = (at, side) => (streets.isTorus ? modulo(at, side) : clamp(at, 0, side));
    view.x = keep(view.x - across / scale, streets.size[0]);
    view.y = keep(view.y + down / scale, streets.size[1]);
  }

  /** The point under this pixel stays where it is. */
  zoomBy(factor, across = this.width / 2, down = this.height / 2) {
    const { view } = this;
    const most = (NEAREST_VEHICLE / this.streets.vehicleLength / this.scale) * view.zoom;
    const zoom = clamp(view.zoom * factor, 1, Math.max(most, 1));
    const growth = zoom / view.zoom - 1;
    view.zoom = zoom;
    this.pan(growth * (this.width / 2 - across), growth * (this.height / 2 - down));
  }

  /**
   * Calls `draw` with the pen set to the map's units, and with a test of whether a box is in sight.
   * On a torus it does so for each copy of the map that may reach into the picture.
   */
  paint(pen, draw) {
    const { view, streets, ratio, scale } = this;
    const [wide, high] = this.reach;
    const slack = 10 * this.laneWidth + streets.vehicleLength;
    const laps = streets.isTorus ? [0, -1, 1] : [0];
    pen.save();
    pen.setTransform(
      ratio * scale,
      0,
      0,
      -ratio * scale,
      pen.canvas.width / 2,
      pen.canvas.height / 2,
    );
    pen.beginPath();
    pen.rect(-wide, -high, 2 * wide, 2 * high);
    pen.clip();
    for (const x of laps.map((lap) => view.x + lap * streets.size[0])) {
      for (const y of laps.map((lap) => view.y + lap * streets.size[1])) {
        const [left, right] = [x - wide - slack, x + wide + slack];
        const [bottom, top] = [y - high - slack, y + high + slack];
        pen.save();
        pen.translate(-x, -y);
        draw((west, south, east = west, north = south) => {
          return east > left && west < right && north > bottom && south < top;
        });
        pen.restore();
      }
    }
    pen.restore();
  }
}
