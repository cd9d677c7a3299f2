// Selecting places on a map by click, rectangle, radius or name, and the panel of their numbers.

const HINTS = {
  click: "Click a place, or Shift-click several.",
  rectangle: "Drag a rectangle. It takes the places whose centres are inside.",
  radius: "Drag outwards from a centre. It takes the places whose centres are within reach.",
};

class Selection {
  constructor(map) {
    Object.assign(this, { map, places: [], title: "", outline: null, tool: "click" });
    const { figure, lines } = map;
    const buttons = figure.querySelectorAll("[data-tool]");
    for (const button of buttons) {
      button.onclick = () => {
        this.tool = button.dataset.tool;
        for (const other of buttons) other.ariaPressed = other === button;
        this.allowDragging();
        this.showNumbers();
      };
    }
    lines.onpointerdown = (event) => {
      this.drag = { from: this.pointer(event), centre: map.viewport.centre, moved: false };
      lines.setPointerCapture(event.pointerId);
    };
    lines.onpointermove = (event) => (this.drag ? this.move(event) : this.hover(event));
    lines.onpointerup = (event) => {
      if (this.drag && !this.drag.moved) this.pick(event);
      this.drag = null;
    };
    lines.onpointercancel = () => (this.drag = null);
    lines.onpointerleave = hideTooltip;
    this.offerNames(figure.querySelector(".find"));
  }

  // Otherwise a finger on the map scrolls the page.
  allowDragging() {
    const marking = this.tool !== "click";
    this.map.lines.classList.toggle("marking", marking);
    this.map.lines.classList.toggle("dragging", marking || this.map.viewport.zoom > 1);
  }

  offerNames(input) {
    const { names, groups } = this.map.ground;
    const known = new Map([...groups, ...names.map((name, place) => [name, [place]])]);
    input.hidden = !known.size;
    input.list.append(...[...known.keys()].map((value) => element("option", { value })));
    input.oninput = () => known.has(input.value) && this.set(known.get(input.value), input.value);
  }

  pointer(event) {
    const box = this.map.lines.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  }

  hover(event) {
    const { map } = this;
    const point = this.pointer(event);
    const [place, marker] = [map.placeAt(point), map.markerAt(point)];
    if (marker) return showTooltip(event, marker.name, []);
    if (place === undefined) return hideTooltip();
    const value = map.cube.value(map.measure, map.frame, [place]);
    showTooltip(event, map.ground.name(place), [
      { label: map.measure.label, value: formatNumber(value, map.measure.percent) },
    ]);
  }

  pick(event) {
    const place = this.map.placeAt(this.pointer(event));
    if (place === undefined) return this.set([]);
    const kept = event.shiftKey ? this.places : [];
    const places = kept.includes(place) ? kept.filter((at) => at !== place) : [...kept, place];
    this.set(places, places.length === 1 ? this.map.ground.name(places[0]) : "");
  }

  move(event) {
    const { drag, map } = this;
    const { viewport, ground, cube } = map;
    const to = this.pointer(event);
    drag.moved ||= Math.hypot(to[0] - drag.from[0], to[1] - drag.from[1]) > 4;
    if (!drag.moved) return;
    hideTooltip();
    const [first, last] = [drag.from, to].map((point) => viewport.invert(point));
    const inside = (test) => cube.everywhere.filter((place) => test(ground.centres[place]));
    if (this.tool === "rectangle") {
      const [west, south, east, north] = boundsOf([first, last]);
      const places = inside(([x, y]) => x >= west && x <= east && y >= south && y <= north);
      const corners = [
        [west, south],
        [east, south],
        [east, north],
        [west, north],
      ];
      this.set(places, `${this.counted(places)} in the rectangle`, corners);
    } else if (this.tool === "radius") {
      const km = +kilometres(first, last).toPrecision(3);
      const places = inside((centre) => kilometres(first, centre) <= km);
      this.set(places, `${this.counted(places)} within ${km} km`, circleAround(first, km));
    } else if (viewport.zoom > 1) {
      viewport.centre = drag.centre.map((at, axis) => at + first[axis] - last[axis]);
      map.draw();
    }
  }

  counted(places) {
    return `${formatNumber(places.length)} ${this.map.ground.noun}${places.length === 1 ? "" : "s"}`;
  }

  set(places, title = "", outline = null) {
    Object.assign(this, { places, outline, title: title || this.counted(places) });
    this.map.drawLines();
    this.showNumbers();
  }

  showNumbers() {
    const { cube, frame, measure, figure } = this.map;
    const active = this.places.length > 0 || this.outline !== null;
    const places = active ? this.places : cube.everywhere;
    const { heading, rows, total, others } = cube.table(frame, places);
    const line = (tag, cells) =>
      element(
        "tr",
        {},
        ...cells.map((cell, column) => {
          const made = element(tag, {}, typeof cell === "string" ? cell : formatNumber(cell));
          made.dataset.label = heading[column];
          return made;
        }),
      );
    const pair = (label, value) => element("p", {}, `${label}: `, element("b", {}, value));
    const button = (label, onclick) => element("button", { type: "button", onclick }, label);
    const download = () => saveCsv([heading, ...rows, total, ...others], `${figure.id}-selection`);
    const table = element(
      "table",
      {},
      element("thead", {}, line("th", heading)),
      element("tbody", {}, ...rows.map((row) => line("td", row))),
      element("tfoot", {}, line("td", total)),
    );
    figure
      .querySelector(".selection")
      .replaceChildren(
        element("h4", {}, active ? this.title : `All ${this.counted(places)}`),
        element("p", {}, formatDate(cube.map.dates[frame])),
        pair(measure.label, formatNumber(cube.value(measure, frame, places), measure.percent)),
        rows.length ? table : "",
        element("p"),
        ...others.map(([label, value]) => pair(label, formatNumber(value))),
        element("p", { className: "note hint" }, HINTS[this.tool]),
        button("Download these numbers", download),
        active ? button("Clear", () => this.set([])) : "",
      );
  }
}
