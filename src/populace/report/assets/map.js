// A map on two canvases: colours, which change with every date, under borders and the selection.

const LARGEST_DISC = 26;
const MOST_OUTLINED = 30;
const MOST_NAMED = 60;
const MOST_ZOOM = 64;

class MapFigure {
  constructor(figure, cube, backdrop, credit) {
    const { map, ground } = cube;
    Object.assign(this, { figure, cube, ground, backdrop, frame: map.first });
    [this.fill, this.lines] = figure.querySelectorAll("canvas");
    this.viewport = new Viewport((backdrop ?? ground).bounds, ground.shapes ? 6 : LARGEST_DISC + 4);
    this.selection = new Selection(this);

    const select = figure.querySelector(".measure");
    select.append(...map.measures.map(({ label }) => new Option(label)));
    select.onchange = () => {
      this.choose(select.selectedIndex);
      this.drawColours();
      this.drawLines();
    };
    this.choose(0);
    addPlayer(figure, map.dates, map.first, (frame) => {
      this.frame = frame;
      this.drawColours();
      if (this.measure.markers) this.drawLines();
    });
    for (const button of figure.querySelectorAll("[data-zoom]")) {
      button.onclick = () => this.zoom(+button.dataset.zoom);
    }
    offerDownloads(figure, {
      data: () => saveCsv(this.table(), figure.id),
      image: () => saveImage(figure, [this.fill, this.lines], this.viewport.size[0], credit),
    });
    whenWidthChanges(this.fill.parentNode, () => this.draw());
  }

  choose(position) {
    this.measure = this.cube.map.measures[position];
    this.classes = this.cube.classes(this.measure);
    const { markers } = this.measure;
    const dots = markers ? [{ label: capitalised(markers), colour: "#d55e00", shape: "dot" }] : [];
    showLegend(this.figure, [...this.classes.legend, ...dots]);
  }

  zoom(factor) {
    const { viewport, selection } = this;
    viewport.zoom = Math.min(Math.max(viewport.zoom * factor, 1), MOST_ZOOM);
    if (viewport.zoom === 1) viewport.centre = viewport.middle;
    else if (factor > 1 && selection.places.length) {
      const box = boundsOf(selection.places.map((place) => this.ground.centres[place]));
      viewport.centre = [(box[0] + box[2]) / 2, (box[1] + box[3]) / 2];
    }
    selection.allowDragging();
    this.draw();
  }

  draw() {
    const { viewport, ground, cube } = this;
    viewport.fit(this.fill.parentNode.clientWidth || 600);
    this.ratio = Math.min(Math.max(devicePixelRatio, 1.5), 2);
    for (const canvas of [this.fill, this.lines]) {
      [canvas.width, canvas.height] = viewport.size.map((side) => Math.round(side * this.ratio));
      canvas.getContext("2d").scale(this.ratio, this.ratio);
    }
    this.order = cube.everywhere;
    if (ground.shapes) this.paths = ground.shapes.map((rings) => viewport.path(rings));
    else this.sizeDiscs();
    const borders = this.backdrop ?? (ground.rings ? ground : null);
    this.borders = borders && viewport.path(borders.shapes.flat());
    this.borderWidth = borders && (borders.size > 300 && viewport.zoom < 4 ? 0.2 : 0.6);
    this.drawColours();
    this.drawLines();
  }

  // Places with no outline are discs, as large in area as their population.
  sizeDiscs() {
    const { cube, viewport } = this;
    const layers = [...cube.map.layers.keys()].filter((at) => cube.map.layers[at][1] !== null);
    const people = cube.everywhere.map((place) => cube.sum(0, layers, [place]));
    const most = people.reduce((one, other) => Math.max(one, other), 1);
    this.paths = people.map((count, place) =>
      viewport.disc(this.ground.centres[place], 3 + (LARGEST_DISC - 3) * Math.sqrt(count / most)),
    );
    this.order = [...cube.everywhere].sort((one, other) => people[other] - people[one]);
  }

  drawColours() {
    const pen = this.fill.getContext("2d");
    pen.clearRect(0, 0, ...this.viewport.size);
    const values = this.cube.steady(this.measure, this.frame);
    pen.lineWidth = 0.6;
    for (const place of this.order) {
      pen.fillStyle = this.classes.colourOf(values[place]);
      pen.fill(this.paths[place], "evenodd");
      // Cells are outlined in their own colour, which hides the seams between them.
      pen.strokeStyle = this.ground.cell ? pen.fillStyle : "#444";
      if (!this.ground.rings) pen.stroke(this.paths[place]);
    }
    const date = formatDate(this.cube.map.dates[this.frame]);
    this.figure.querySelector(".unit").textContent = `${this.measure.label}, ${date}`;
    this.selection.showNumbers();
  }

  drawLines() {
    const { selection, viewport } = this;
    const pen = this.lines.getContext("2d");
    const stroke = (path, strokeStyle, lineWidth) =>
      Object.assign(pen, { strokeStyle, lineWidth, lineJoin: "round" }).stroke(path);
    pen.clearRect(0, 0, ...viewport.size);
    if (selection.places.length) this.veilAllBut(pen, selection.places);
    if (this.borders) stroke(this.borders, "#4a525c99", this.borderWidth);
    if (selection.places.length <= MOST_OUTLINED) {
      for (const place of selection.places) stroke(this.paths[place], "#111", 1.5);
    }
    pen.fillStyle = "#d55e00";
    for (const { lon, lat } of this.markers()) {
      const disc = viewport.disc([lon, lat], 3);
      pen.fill(disc);
      stroke(disc, "#fff", 0.8);
    }
    this.drawNames(pen);
    if (selection.outline) stroke(viewport.path([selection.outline]), "#d55e00", 2);
  }

  // As many as fit without touching, if that can be a fair part of them.
  drawNames(pen) {
    const { names, centres } = this.backdrop ?? this.ground;
    const [width, height] = this.viewport.size;
    const points = names.map((name, place) => [name, ...this.viewport.project(centres[place])]);
    const inView = points.filter(([, x, y]) => x > 0 && x < width && y > 6 && y < height - 6);
    if (names.length < 2 || inView.length > MOST_NAMED) return;
    Object.assign(pen, { font: "11px sans-serif", textAlign: "center", textBaseline: "middle" });
    Object.assign(pen, { strokeStyle: "#fffd", lineWidth: 3, fillStyle: "#1b1f24" });
    const taken = [];
    for (const [name, centre, y] of inView) {
      const half = pen.measureText(name).width / 2 + 3;
      const x = Math.min(Math.max(centre, half), width - half);
      if (taken.some((it) => Math.abs(it.x - x) < it.half + half && Math.abs(it.y - y) < 14))
        continue;
      taken.push({ x, y, half });
      pen.strokeText(name, x, y);
      pen.fillText(name, x, y);
    }
  }

  veilAllBut(pen, places) {
    pen.save();
    pen.fillStyle = "#fff8";
    pen.fillRect(0, 0, ...this.viewport.size);
    Object.assign(pen, { globalCompositeOperation: "destination-out", fillStyle: "#000" });
    Object.assign(pen, { strokeStyle: "#000", lineWidth: 0.6 });
    for (const place of places) {
      pen.fill(this.paths[place], "evenodd");
      pen.stroke(this.paths[place]);
    }
    pen.restore();
  }

  markers() {
    const date = this.cube.map.dates[this.frame];
    return this.cube.map.markers.filter(
      ({ kind, opens, closes }) =>
        kind === this.measure.markers && (opens ?? date) <= date && (!closes || date < closes),
    );
  }

  markerAt([x, y]) {
    return this.markers().find(({ lon, lat }) => {
      const [across, down] = this.viewport.project([lon, lat]);
      return Math.hypot(across - x, down - y) < 4;
    });
  }

  placeAt([x, y]) {
    const pen = this.fill.getContext("2d");
    return this.order.findLast((place) =>
      pen.isPointInPath(this.paths[place], x * this.ratio, y * this.ratio, "evenodd"),
    );
  }

  table() {
    const { cube, ground, measure } = this;
    const named = ground.names.length > 0;
    const where = (place) =>
      named ? [ground.codes[place], ground.names[place]] : ground.centres[place];
    const rows = cube.map.dates.flatMap((date, frame) =>
      cube.byPlace(measure, frame).map((value, place) => [date, ...where(place), value]),
    );
    const unit = measure.percent ? `${measure.label} (as a fraction)` : measure.label;
    return [["date", ...(named ? ["region", "name"] : ["lon", "lat"]), unit], ...rows];
  }
}
