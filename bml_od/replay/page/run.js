// One recorded run. It only looks up what was recorded: nothing here knows a rule of traffic.
// A frame is one sample of all vehicles. A time counts frames, and may lie between two.
"use strict";

const [FREE, NARROWED, BLOCKED] = [0, 1, 2];
const JUMP = 255;
const FRAMES_PER_CHAPTER = 64;

class Timelines {
  constructor(data) {
    Object.assign(this, data);
    this.starts = startsOf(this.count);
  }

  stateAt(index, step) {
    const [first, end] = [this.starts[index], this.starts[index + 1]];
    const within = modulo(step - this.offset[index], this.ends[end - 1]);
    return this.states[firstAbove(this.ends, within, first, end)];
  }
}

class Run {
  constructor({ streets, signals, incidents, moves, jumps, ...rest }, frames) {
    Object.assign(this, rest);
    this.frames = frames;
    this.streets = new Streets(streets);
    this.signals = new Timelines(signals);
    this.incidents = new Timelines(incidents);

    /** The cell of each trip in each of its frames, one trip after another. */
    this.cells = new Int32Array(moves.length);
    for (let row = 0, jump = 0, cell = 0; row < moves.length; row++) {
      cell = this.cells[row] = moves[row] === JUMP ? jumps[jump++] : cell + moves[row];
    }
    this.firstRows = startsOf(this.trips.count);

    /** The trips of each few frames, so that a frame need not search all trips. */
    const chapterOf = (frame) => Math.floor(frame / FRAMES_PER_CHAPTER);
    this.chapters = Array.from({ length: chapterOf(frames.count) + 1 }, () => []);
    this.trips.first.forEach((first, trip) => {
      const last = chapterOf(first + this.trips.count[trip] - 1);
      for (let at = chapterOf(Math.max(first - 1, 0)); at <= last; at++) {
        this.chapters[at].push(trip);
      }
    });
  }

  stepOf(frame) {
    return this.frames.first + frame * this.frames.every;
  }

  /** NONE if the trip is not on the streets then. */
  cellOf(trip, frame) {
    const nth = frame - this.trips.first[trip];
    return nth >= 0 && nth < this.trips.count[trip] ? this.cells[this.firstRows[trip] + nth] : NONE;
  }

  isLocked(trip, frame) {
    const since = this.trips.locked[trip];
    return since !== NONE && since <= this.stepOf(frame);
  }

  /** The vehicles of this frame and the next, each with its spot in both, or null. */
  movesFrom(frame) {
    if (this.latest?.frame !== frame) {
      const moves = [];
      for (const trip of this.chapters[Math.floor(frame / FRAMES_PER_CHAPTER)]) {
        const [now, next] = [this.cellOf(trip, frame), this.cellOf(trip, frame + 1)];
        if (now === NONE && next === NONE) continue;
        moves.push({
          trip,
          from: now === NONE ? null : this.streets.spotOf(now),
          to: next === NONE ? null : this.streets.spotOf(next),
          stood: now === this.cellOf(trip, frame - 1),
          stands: now === next,
          isLocked: this.isLocked(trip, frame),
        });
      }
      this.latest = { frame, moves };
    }
    return this.latest.moves;
  }

  /** Each has a pose, and a size from 0 to 1: it grows as its trip starts, and then shrinks. */
  vehiclesAt(time) {
    const { streets } = this;
    const frame = Math.floor(time);
    const share = this.frames.every === 1 ? time - frame : 0; // or the way between is unknown
    const vehicles = [];
    for (const { trip, from, to, stood, stands, isLocked } of this.movesFrom(frame)) {
      let [pose, size] = [null, 1];
      if (from && to) {
        pose = streets.poseBetween(from, to, share);
      } else if (from) {
        pose = streets.poseIn(from, Math.min(from.place + share, streets.cells[from.link] - 1));
        size = 1 - share;
      } else if (share) {
        [pose, size] = [streets.poseIn(to, to.place), share];
      } else continue;
      const { x, y, angle } = pose;
      vehicles.push({ trip, x, y, angle, size, isWaiting: share ? stands : stood, isLocked });
    }
    return vehicles;
  }

  /** The speed and the counts come from the latest row of the series. */
  numbersAt(frame) {
    const present = this.movesFrom(frame).filter((move) => move.from);
    const row = firstAbove(this.series.step, this.stepOf(frame)) - 1;
    return {
      present: present.length,
      locked: present.filter((move) => move.isLocked).length,
      speed: this.series.speed[row] ?? NaN,
      arrived: this.series.arrived[row] ?? NaN,
      waiting: this.series.waiting[row] ?? NaN,
    };
  }

  speedInWords(speed) {
    if (Number.isNaN(speed)) return "–";
    return this.speedUnit ? `${speed.toFixed(0)} ${this.speedUnit}` : speed.toFixed(2);
  }
}
