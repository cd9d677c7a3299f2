// A map's numbers by date, layer and place, the measures made of them, and their colours.

// ColorBrewer's yellow-green-blue and red-blue schemes (Cynthia Brewer), both colour-blind safe.
const SEQUENTIAL = ["#ffffcc", "#c7e9b4", "#7fcdbb", "#41b6c4", "#1d91c0", "#225ea8", "#0c2c84"];
const DIVERGING = ["#b2182b", "#ef8a62", "#fddbc7", "#f3f3f3", "#d1e5f0", "#67a9cf", "#2166ac"];
const NO_VALUE = "#c9c9c9";
const BLOCK_SIDES = [2, 4, 8, 16, 32, 64, 128];
const MOST_SAMPLED_FRAMES = 24;

class Cube {
  constructor(map, ground, values) {
    Object.assign(this, { map, ground, values });
    this.everywhere = [...ground.centres.keys()];
  }

  sum(frame, layers, places) {
    let total = 0;
    for (const layer of layers) {
      const [values, start] = [this.values[layer], frame * this.ground.size];
      let whole = 0;
      for (const place of places) whole += values[start + place];
      total += whole * this.map.units[layer];
    }
    return total;
  }

  value({ of, per, factor }, frame, places) {
    const top = this.sum(frame, of, places) * factor;
    if (per === null) return top;
    if (per === "start") return top / this.sum(0, of, places) - 1;
    if (per === "area") return top / places.reduce((km, at) => km + this.ground.areas[at], 0);
    return top / this.sum(frame, per, places);
  }

  byPlace(measure, frame) {
    return this.everywhere.map((place) => this.value(measure, frame, [place]));
  }

  // For colours. A share of a few simulated people is that of a block of cells, or else none.
  steady(measure, frame) {
    const { per, of, markers } = measure;
    const values = this.byPlace(measure, frame);
    if (per === null || per === "area" || markers) return values;
    const enough = (places) =>
      (per === "start" ? this.sum(0, of, places) : this.sum(frame, per, places)) >= this.map.fewest;
    const steady = values.map((value, place) => (enough([place]) ? value : NaN));
    for (const block of this.ground.cell ? this.blocks() : []) {
      const open = block.filter((place) => Number.isNaN(steady[place]));
      if (!open.length || !enough(block)) continue;
      const pooled = this.value(measure, frame, block);
      for (const place of open) steady[place] = pooled;
    }
    return steady;
  }

  // Squares of cells, the smallest first.
  blocks() {
    const { centres, cell, bounds } = this.ground;
    return BLOCK_SIDES.flatMap((side) => {
      const blocks = new Map();
      centres.forEach((centre, place) => {
        const key = centre.map((at, axis) => Math.floor((at - bounds[axis]) / cell[axis] / side));
        (blocks.get(`${key}`) ?? blocks.set(`${key}`, []).get(`${key}`)).push(place);
      });
      return [...blocks.values()];
    });
  }

  // Classes hold for all dates, so that a colour means the same while the map plays.
  classes(measure) {
    const stride = Math.ceil(this.map.dates.length / MOST_SAMPLED_FRAMES);
    const frames = [...this.map.dates.keys()].reverse().filter((_, at) => at % stride === 0);
    const all = frames.flatMap((frame) => this.steady(measure, frame)).filter(Number.isFinite);
    const sizes = Float64Array.from(all.filter(Boolean), Math.abs).sort();
    const quantile = (share) => +sizes[Math.floor(share * (sizes.length - 1))].toPrecision(2);
    const cuts = (shares) => (sizes.length ? distinct(shares.map(quantile)) : []);
    let breaks = cuts([0.15, 0.35, 0.55, 0.73, 0.87, 0.96]);
    if (measure.percent && sizes.at(-1) <= 1) breaks = breaks.filter((cut) => cut < 1);
    let palette = SEQUENTIAL;
    if (measure.diverging) {
      const sides = cuts([0.2, 0.6, 0.92]);
      breaks = [...sides.map((cut) => -cut).reverse(), ...sides];
      palette = DIVERGING;
    }
    const colours = Array.from({ length: breaks.length + 1 }, (_, at) =>
      breaks.length ? palette[Math.round((at * 6) / breaks.length)] : palette[3],
    );
    const text = breaks.map((cut) => formatNumber(cut, measure.percent));
    const label = (at) => {
      if (!breaks.length) return formatNumber(sizes[0] ?? 0, measure.percent);
      if (at === 0) return `under ${text[0]}`;
      return at === breaks.length ? `${text[at - 1]} or more` : `${text[at - 1]} to ${text[at]}`;
    };
    const legend = colours.map((colour, at) => ({ colour, label: label(at) }));
    if (all.length < frames.length * this.ground.size)
      legend.push({ colour: NO_VALUE, label: "too few people" });
    const colourOf = (value) =>
      Number.isFinite(value) ? colours[breaks.findLastIndex((cut) => value >= cut) + 1] : NO_VALUE;
    return { legend, colourOf };
  }

  // A selection's numbers: a heading, a row for each age group, and the totals.
  table(frame, places) {
    const { layers } = this.map;
    const inTable = layers.filter(([row]) => row !== null);
    const [rows, columns] = [0, 1].map((side) => distinct(inTable.map((layer) => layer[side])));
    const cell = (column, row) => {
      const fits = (at) =>
        layers[at][1] === column && (row ? layers[at][0] === row : layers[at][0]);
      return this.sum(frame, [...layers.keys()].filter(fits), places);
    };
    return {
      heading: ["Age", ...columns],
      rows: rows.map((row) => [row, ...columns.map((column) => cell(column, row))]),
      total: ["All ages", ...columns.map((column) => cell(column))],
      others: layers.flatMap(([row, column], at) =>
        row === null && column !== null ? [[column, this.sum(frame, [at], places)]] : [],
      ),
    };
  }
}
