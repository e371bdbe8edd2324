// Where the links, lanes and cells lie on the map. track.py describes the arrays.
"use strict";

const [OPEN, CLOSED, ABSENT] = [0, 1, 2];

class Streets {
  constructor(data) {
    Object.assign(this, data);
    this.count = this.cells.length;
    this.isLattice = this.names === null;
    this.firstCells = startsOf(this.cells.map((cells, link) => cells * this.lanes[link]));
    /** It changes with the zoom, so that lanes still show from afar. */
    this.laneWidth = this.laneWidths[0];
    /** For each point: its distance along its link, and a unit of offset toward the kerb. */
    this.along = new Float32Array(this.points.length / 2);
    this.across = new Float32Array(this.points.length);
    /** For each link: west, south, east and north. */
    this.boxes = new Float32Array(4 * this.count);
    /** For each link: how far its two ends stop short of their junctions. */
    this.gaps = new Float32Array(2 * this.count);
    /** For each junction, in lanes. */
    this.radii = new Float32Array(this.junctions.length / 2);
    for (let link = 0; link < this.count; link++) this.measure(link);
  }

  measure(link) {
    const { points, along, across } = this;
    const [first, last] = [this.starts[link], this.starts[link + 1] - 1];
    const bearing = (at) =>
      Math.atan2(points[2 * at + 3] - points[2 * at + 1], points[2 * at + 2] - points[2 * at]);
    const box = [Infinity, Infinity, -Infinity, -Infinity];
    for (let at = first; at <= last; at++) {
      const [x, y] = [points[2 * at], points[2 * at + 1]];
      if (at > first) {
        along[at] = along[at - 1] + Math.hypot(x - points[2 * at - 2], y - points[2 * at - 1]);
      }
      // At a bend the offset is longer, to keep the width of the lanes.
      const before = bearing(Math.max(at - 1, first));
      const bend = around(bearing(Math.min(at, last - 1)) - before, 2 * Math.PI) / 2;
      const reach = (this.side === "right" ? 1 : -1) / Math.max(Math.cos(bend), 0.5);
      across[2 * at] = reach * Math.sin(before + bend);
      across[2 * at + 1] = -reach * Math.cos(before + bend);
      [box[0], box[1]] = [Math.min(box[0], x), Math.min(box[1], y)];
      [box[2], box[3]] = [Math.max(box[2], x), Math.max(box[3], y)];
    }
    this.boxes.set(box, 4 * link);
    this.endsOf(link).forEach(([junction, point], end) => {
      this.gaps[2 * link + end] = Math.hypot(...this.toJunction(junction, point));
      this.radii[junction] = Math.max(this.radii[junction], this.outer[link]);
    });
  }

  /** The junction and the point at each end of a link. */
  endsOf(link) {
    return [
      [this.source[link], this.starts[link]],
      [this.target[link], this.starts[link + 1] - 1],
    ];
  }

  toJunction(junction, point) {
    const offset = (axis) => this.junctions[2 * junction + axis] - this.points[2 * point + axis];
    return [0, 1].map((axis) => this.shortest(offset(axis), axis));
  }

  shortest(offset, axis) {
    return this.isTorus ? around(offset, this.size[axis]) : offset;
  }

  lengthOf(link) {
    return this.along[this.starts[link + 1] - 1];
  }

  spotOf(cell) {
    const link = firstAbove(this.firstCells, cell) - 1;
    const [within, cells] = [cell - this.firstCells[link], this.cells[link]];
    return { link, lane: Math.floor(within / cells), place: within % cells };
  }

  /** How much of a link's start (0) or end (1) is drawn as part of the junction. */
  setback(link, end) {
    const length = this.lengthOf(link);
    const radius = this.radii[(end ? this.target : this.source)[link]] * this.laneWidth;
    const wanted = Math.max(radius - this.gaps[2 * link + end], length / this.cells[link] / 2);
    return Math.min(wanted, 0.35 * length);
  }

  stopLine(link) {
    return this.lengthOf(link) - this.setback(link, 1);
  }

  /** How far along its link a place is drawn. It may lie between two whole places. */
  distanceTo(link, place) {
    const [start, places] = [this.setback(link, 0), this.cells[link] - 1];
    const pitch = (this.stopLine(link) - start) / places;
    const onTheLink = start + (Math.min(place, places - 1) + 0.5) * pitch;
    return onTheLink + Math.max(place - places + 1, 0) * (this.lengthOf(link) - onTheLink);
  }

  /** The middle of a lane, in lanes from the link's line. Lane 0 is at the kerb. */
  offsetOf(link, lane) {
    return this.outer[link] - lane - 0.5;
  }

  /** The x, y and angle so far along a link, and so many lanes toward the kerb. */
  poseAt(link, distance, offset) {
    const { points, along, across } = this;
    const to = firstAbove(along, distance, this.starts[link] + 1, this.starts[link + 1] - 1);
    const share = (distance - along[to - 1]) / (along[to] - along[to - 1] || 1);
    const [a, b, aside] = [2 * to - 2, 2 * to, offset * this.laneWidth];
    const mix = (values, axis) => values[a + axis] + share * (values[b + axis] - values[a + axis]);
    return {
      x: mix(points, 0) + aside * mix(across, 0),
      y: mix(points, 1) + aside * mix(across, 1),
      angle: Math.atan2(points[b + 1] - points[a + 1], points[b] - points[a]),
    };
  }

  poseIn({ link, lane }, place) {
    const pose = this.poseAt(link, this.distanceTo(link, place), this.offsetOf(link, lane));
    pose.isInJunction = place > this.cells[link] - 1.6;
    return pose;
  }

  /** Part of the way between the spots of two consecutive steps. A step passes one junction. */
  poseBetween(from, to, share) {
    const isOneLane = from.link === to.link && from.lane === to.lane && to.place >= from.place;
    const cells = this.cells[from.link];
    const place = from.place + share * (to.place + (isOneLane ? 0 : cells) - from.place);
    if (place <= cells - 1) return this.poseIn(from, place);
    if (place >= cells) return this.poseIn(to, place - cells);
    const [seat, next] = [this.poseIn(from, cells - 1), this.poseIn(to, 0)];
    const turned = place - cells + 1;
    return {
      x: seat.x + turned * this.shortest(next.x - seat.x, 0),
      y: seat.y + turned * this.shortest(next.y - seat.y, 1),
      angle: seat.angle + turned * around(next.angle - seat.angle, 2 * Math.PI),
      isInJunction: true,
    };
  }

  /** Adds a part of a link to a path, so many lanes toward the kerb. */
  trace(path, link, offset, from = 0, to = this.lengthOf(link)) {
    const { points, along, across } = this;
    const [start, end] = [this.poseAt(link, from, offset), this.poseAt(link, to, offset)];
    const aside = offset * this.laneWidth;
    path.moveTo(start.x, start.y);
    for (let at = this.starts[link] + 1; at < this.starts[link + 1] - 1; at++) {
      if (along[at] <= from || along[at] >= to) continue;
      const [x, y] = [2 * at, 2 * at + 1];
      path.lineTo(points[x] + aside * across[x], points[y] + aside * across[y]);
    }
    path.lineTo(end.x, end.y);
  }

  /** The x and y of a spot in the recording's tables, where no junction takes up room. */
  coordinatesOf({ link, place }) {
    const { x, y } = this.poseAt(link, (this.lengthOf(link) * (place + 1)) / this.cells[link], 0);
    return [x + this.corner[0], y + this.corner[1]].map((value, axis) => {
      const rounded = this.isLattice ? Math.round(value) + 0 : value;
      return this.isTorus ? modulo(rounded, this.size[axis]) : rounded;
    });
  }

  nameOf(cell) {
    const spot = this.spotOf(cell);
    return this.isLattice ? `(${this.coordinatesOf(spot).join(", ")})` : this.names[spot.link];
  }
}
