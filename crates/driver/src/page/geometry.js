// Scales, ticks, smooth curves and the places of labels. They follow the rules of the files' figures, so that a zoom
// can be drawn without asking anyone.

const isFinitePoint = (point) => point.every(Number.isFinite);

// From values to pixels between `from` and `to`. Without limits it is fitted to the values.
function scaleOf({ limits, log }, values, [from, to]) {
  const warp = log ? Math.log10 : (value) => value;
  let [low, high] = (limits ?? []).map(warp);
  if (!(low < high && Number.isFinite(high - low))) {
    const finite = values().filter((value) => value !== null).map(warp).filter(Number.isFinite);
    [low, high] = [finite.reduce((a, b) => Math.min(a, b), finite[0] ?? 0), finite.reduce((a, b) => Math.max(a, b), finite[0] ?? 1)];
    const size = Math.max(Math.abs(low), Math.abs(high));
    const margin = high - low > 1e-9 * size ? 0.07 * (high - low) : 0.1 * size || 1;
    [low, high] = [low - margin, high + margin];
  }
  const unwarp = log ? (value) => 10 ** value : (value) => value;
  return {
    log,
    limits: [low, high].map(unwarp),
    pixel: (value) => (value === null ? NaN : from + ((warp(value) - low) / (high - low)) * (to - from)),
    value: (pixel) => unwarp(low + ((pixel - from) / (to - from)) * (high - low)),
    shows: (value) => Math.abs((warp(value) - low) / (high - low) - 0.5) <= 0.5 + 1e-9,
  };
}

// Round values with their labels; a minor tick has none.
function ticksOf({ limits: [low, high], log, shows }, most) {
  const label = (value) => number(value, 14).replaceAll("-", "−");
  const range = (first, last) => Array.from({ length: Math.max(0, Math.min(last - first + 1, 1000)) }, (_, k) => first + k);
  const decades = Math.log10(high / low);
  if (log && decades >= 0.9) {
    const stride = Math.ceil(decades / most);
    const powers = range(Math.floor(Math.log10(low)), Math.ceil(Math.log10(high))).filter((power) => power % stride === 0);
    const isLabelled = (multiple) => multiple === 1 || (decades < 0.4 * most && [2, 5].includes(multiple));
    const ticks = powers.flatMap((power) => range(1, decades < 7 ? 9 : 1).map((multiple) => [multiple * 10 ** power, isLabelled(multiple)]));
    return ticks.filter(([value]) => shows(value)).map(([value, labelled]) => [value, labelled ? label(value) : ""]);
  }
  const unit = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = [1, 2, 5, 10].map((factor) => factor * unit).find((own) => (high - low) / own <= most) ?? 10 * unit;
  return range(Math.ceil(low / step - 1e-9), Math.floor(high / step + 1e-9)).map((k) => [k * step, label(k * step)]);
}

// A path through finite pixels, with the tangent of a parabola at each one that is no corner.
function smoothPath(points, isNear) {
  const [SHARP, SUDDEN, TINY, STRAIGHT] = [0.7, 4, 0.03, 2];
  const extent = [0, 1].map((k) => points.reduce((a, b) => Math.max(a, b[k]), -Infinity) - points.reduce((a, b) => Math.min(a, b[k]), Infinity) || 1);
  const steps = points.slice(1).map((to, i) => [0, 1].map((k) => to[k] - points[i][k]));
  const chords = steps.map((step) => step.map((part, k) => part / extent[k]));
  const lengths = chords.map((chord) => Math.hypot(...chord) || 1e-200);
  const slope = (i) => steps[i].map((part) => part / lengths[i]);
  const between = (a, b, share) => a.map((part, k) => part + share * (b[k] - part));
  const angle = ([ax, ay], [bx, by]) => Math.abs(Math.atan2(ax * by - ay * bx, ax * bx + ay * by));
  const turn = (i) => (i > 0 && i < chords.length ? angle(chords[i - 1], chords[i]) : 0);
  // A corner beside it says nothing of how the curve bends.
  const bend = (i) => (turn(i) < SHARP ? turn(i) : 0);
  const isSmooth = (i) => i > 0 && i < chords.length && turn(i) < Math.min(SHARP, TINY + SUDDEN * Math.max(bend(i - 1), bend(i + 1)));
  const tangent = (i) => (isSmooth(i) ? between(slope(i - 1), slope(i), lengths[i - 1] / (lengths[i - 1] + lengths[i])) : null);
  const text = (point) => point.map((part) => Math.round(Math.max(-1e6, Math.min(part, 1e6)) * 10) / 10).join(" ");
  let [path, isOpen] = ["", false];
  steps.forEach((step, i) => {
    const [from, to] = [points[i], points[i + 1]];
    if (isNear(from, to) && !isOpen) path += `M${text(from)}`;
    isOpen = isNear(from, to);
    if (!isOpen) return;
    if (Math.hypot(...step) < STRAIGHT) return void (path += `L${text(to)}`);
    const [first, last] = [[i, i + 1], [i + 1, i]].map(([own, other]) => tangent(own) ?? between(tangent(other) ?? slope(i), slope(i), 2));
    const along = (point, direction, share) => text(point.map((part, k) => part + share * lengths[i] * direction[k]));
    path += `C${along(from, first, 1 / 3)} ${along(to, last, -1 / 3)} ${text(to)}`;
  });
  return path;
}

// The same for any pixels, of which only the pieces near the frame are kept.
function linePath(pixels, [[left, top], [right, bottom]]) {
  const MARGIN = 30;
  const reaches = (a, b, low, high) => Math.max(a, b) > low - MARGIN && Math.min(a, b) < high + MARGIN;
  const isNear = (a, b) => reaches(a[0], b[0], left, right) && reaches(a[1], b[1], top, bottom);
  const runs = [[]];
  for (const pixel of pixels) {
    const last = runs.at(-1).at(-1);
    if (!isFinitePoint(pixel)) runs.push([]);
    else if (!last || last[0] !== pixel[0] || last[1] !== pixel[1]) runs.at(-1).push(pixel);
  }
  return runs.map((run) => smoothPath(run, isNear)).join("");
}

function symbolPath([x, y], { corners, rotation, radius }) {
  const size = 1.15 * radius * (1 + 3.5 / corners ** 2);
  const angles = Array.from({ length: corners }, (_, k) => 2 * Math.PI * (rotation + k / corners));
  return `M${angles.map((angle) => `${x + size * Math.sin(angle)} ${y - size * Math.cos(angle)}`).join("L")}Z`;
}

// A place for a box of this half size near a pixel: within the frame, clear of what is taken, and one that `suits`.
function freePlace([x, y], [wide, high], [[left, top], [right, bottom]], taken, suits = () => true) {
  const limited = (part) => Math.max(-1, Math.min(1.5 * part, 1));
  for (const gap of [6, 17, 30, 46]) {
    for (const eighths of [1, 3, 7, 5, 2, 6, 0, 4]) {
      const [cosine, sine] = [Math.cos, Math.sin].map((part) => part((eighths * Math.PI) / 4));
      const near = [x + gap * cosine, y - gap * sine];
      const [u, v] = [near[0] + wide * limited(cosine), near[1] - high * limited(sine)];
      const isInside = u - wide > left && u + wide < right && v - high > top && v + high < bottom;
      if (isInside && taken.every(([[a, b], [c, d]]) => Math.abs(u - a) >= wide + c || Math.abs(v - b) >= high + d) && suits([u, v])) {
        return { centre: [u, v], leader: gap > 10 && near };
      }
    }
  }
  return null;
}

// The share along a segment that is nearest to a pixel, and the distance there.
function nearestOnSegment([x, y], [ax, ay], [bx, by]) {
  const share = Math.max(0, Math.min(((x - ax) * (bx - ax) + (y - ay) * (by - ay)) / ((bx - ax) ** 2 + (by - ay) ** 2) || 0, 1));
  return [share, Math.hypot(ax + share * (bx - ax) - x, ay + share * (by - ay) - y)];
}
