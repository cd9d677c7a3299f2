// The places of a map: unpacking them, their outlines, and which of them lie where.

const KM_PER_DEGREE = 111.195;
const RADIAN = Math.PI / 180;

// Undoes `integers` in packing.py. `stride` is the size of one step along the first axis.
async function unpack(text, stride) {
  const binary = atob(text);
  const packed = new Uint8Array(binary.length);
  for (let at = 0; at < binary.length; at++) packed[at] = binary.charCodeAt(at);
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const size = bytes.length / 4;
  const values = new Int32Array(size);
  for (let at = 0; at < size; at++) {
    let coded = 0;
    for (let plane = 0; plane < 4; plane++) coded |= bytes[plane * size + at] << (8 * plane);
    values[at] = ((coded >>> 1) ^ -(coded & 1)) + (at < stride ? 0 : values[at - stride]);
  }
  return values;
}

function kilometres([lon, lat], [otherLon, otherLat]) {
  const half = (degrees) => Math.sin((degrees * RADIAN) / 2) ** 2;
  const shrink = Math.cos(lat * RADIAN) * Math.cos(otherLat * RADIAN);
  const chord = Math.sqrt(half(otherLat - lat) + shrink * half(otherLon - lon));
  return ((2 * Math.asin(Math.min(1, chord))) / RADIAN) * KM_PER_DEGREE;
}

// The points at a true distance from a centre. On the map they are not quite a circle.
function circleAround([lon, lat], km) {
  const [arc, north] = [(km / KM_PER_DEGREE) * RADIAN, lat * RADIAN];
  return Array.from({ length: 72 }, (_, step) => {
    const bearing = step * 5 * RADIAN;
    const sine =
      Math.sin(north) * Math.cos(arc) + Math.cos(north) * Math.sin(arc) * Math.cos(bearing);
    const east = Math.atan2(
      Math.sin(bearing) * Math.sin(arc) * Math.cos(north),
      Math.cos(arc) - Math.sin(north) * sine,
    );
    return [lon + east / RADIAN, Math.asin(sine) / RADIAN];
  });
}

function boundsOf(points) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const [lon, lat] of points) {
    [box[0], box[1]] = [Math.min(box[0], lon), Math.min(box[1], lat)];
    [box[2], box[3]] = [Math.max(box[2], lon), Math.max(box[3], lat)];
  }
  return box;
}

async function loadGround(packed) {
  const pairs = async (text) => {
    const flat = await unpack(text, 2);
    return Array.from({ length: flat.length / 2 }, (_, at) => [
      flat[2 * at] / packed.degree,
      flat[2 * at + 1] / packed.degree,
    ]);
  };
  const ground = { ...packed, centres: await pairs(packed.centres), shapes: null };
  ground.size = ground.centres.length;
  if (packed.rings) {
    const points = await pairs(packed.points);
    let next = 0;
    ground.shapes = packed.rings.map((sizes) => sizes.map((n) => points.slice(next, (next += n))));
  } else if (packed.cell) {
    const [wide, high] = packed.cell.map((side) => side / 2);
    const corners = [
      [-wide, -high],
      [wide, -high],
      [wide, high],
      [-wide, high],
    ];
    ground.shapes = ground.centres.map(([lon, lat]) => [
      corners.map(([east, north]) => [lon + east, lat + north]),
    ]);
  }
  ground.bounds = boundsOf(ground.shapes ? ground.shapes.flat(2) : ground.centres);
  ground.name = (place) => {
    const [lon, lat] = ground.centres[place];
    return ground.names[place] ?? `Cell at latitude ${lat.toFixed(3)}, longitude ${lon.toFixed(3)}`;
  };
  return ground;
}

// An equirectangular view, true to shape at the middle latitude.
class Viewport {
  constructor([west, south, east, north], padding) {
    this.middle = [(west + east) / 2, (south + north) / 2];
    this.squeeze = Math.cos(this.middle[1] * RADIAN);
    this.span = [Math.max((east - west) * this.squeeze, 0.01), Math.max(north - south, 0.01)];
    Object.assign(this, { centre: this.middle, zoom: 1, padding });
  }

  fit(width) {
    const tall = (width * this.span[1]) / this.span[0];
    this.size = [width, Math.round(Math.min(Math.max(tall, 220), 540))];
    const room = this.size.map((side, axis) => (side - 2 * this.padding) / this.span[axis]);
    this.scale = Math.min(...room) * this.zoom;
  }

  project([lon, lat]) {
    return [
      (lon - this.centre[0]) * this.squeeze * this.scale + this.size[0] / 2,
      (this.centre[1] - lat) * this.scale + this.size[1] / 2,
    ];
  }

  invert([x, y]) {
    return [
      (x - this.size[0] / 2) / this.squeeze / this.scale + this.centre[0],
      this.centre[1] - (y - this.size[1] / 2) / this.scale,
    ];
  }

  path(rings) {
    const path = new Path2D();
    for (const ring of rings) {
      ring.forEach((point, at) => path[at ? "lineTo" : "moveTo"](...this.project(point)));
      path.closePath();
    }
    return path;
  }

  disc(point, radius) {
    const path = new Path2D();
    path.arc(...this.project(point), radius, 0, 2 * Math.PI);
    return path;
  }
}
