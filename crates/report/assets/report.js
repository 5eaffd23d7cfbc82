// Draws each <figure> from the JSON inside it. Users' names reach the page only as text.
"use strict";

const FONT = "12px system-ui, sans-serif";
const GRID = { stroke: "rgba(0,0,0,0.08)", width: 1 };

const digits = (value, count) => String(Number(value.toPrecision(count)));
const label = (scale) => (scale.unit ? `${scale.name}, ${scale.unit}` : scale.name);
const reading = (unit, count) => (_, value) => (value == null ? "" : `${digits(value, count)} ${unit}`);

function decade(value) {
  const [size, prefix] = [[1e9, "G"], [1e6, "M"], [1e3, "k"]].find(([size]) => value >= size) ?? [1, ""];
  return digits(value / size, 6) + prefix;
}

function element(parent, tag, text = "") {
  const child = parent.appendChild(document.createElement(tag));
  child.textContent = text;
  return child;
}

// Runs `paint` clipped to the plot, with a function from the axis to pixels.
function onCanvas(plot, paint) {
  const { ctx, bbox } = plot;
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.clip();
  ctx.font = FONT.replace("12", 12 * uPlot.pxRatio);
  ctx.textBaseline = "top";
  paint(ctx, bbox, (x) => Math.min(Math.max(plot.valToPos(x, "x", true), bbox.left - 9), bbox.left + bbox.width + 9));
  ctx.restore();
}

function shade(plot, bands, withNames) {
  onCanvas(plot, (ctx, box, pixel) => {
    ctx.textAlign = "center";
    for (const { from, to, name, colour } of bands) {
      const [left, right] = [pixel(from), pixel(to)];
      ctx.fillStyle = colour;
      ctx.fillRect(left, box.top, right - left, box.height);
      ctx.fillStyle = "#3c444d";
      if (withNames && ctx.measureText(name).width + 4 < right - left) ctx.fillText(name, (left + right) / 2, box.top + 4);
    }
  });
}

function mark(plot, marks) {
  onCanvas(plot, (ctx, box, pixel) => {
    ctx.fillStyle = "#c62f2f";
    for (const [x, name] of marks) {
      const side = pixel(x) > box.left + box.width / 2 ? -1 : 1;
      ctx.fillRect(pixel(x) - uPlot.pxRatio, box.top, 2 * uPlot.pxRatio, box.height);
      ctx.textAlign = side < 0 ? "right" : "left";
      ctx.fillText(name, pixel(x) + 6 * side * uPlot.pxRatio, box.top + 4);
    }
  });
}

// uPlot listens to the mouse alone, so a finger's drag is passed on as one.
function followTouches(plot) {
  for (const [touch, mouse] of [["touchstart", "mousedown"], ["touchmove", "mousemove"], ["touchend", "mouseup"]]) {
    plot.over.addEventListener(touch, ({ changedTouches: [{ clientX, clientY }] }) => {
      for (const type of mouse === "mousedown" ? ["mousemove", mouse] : [mouse]) {
        plot.over.dispatchEvent(new MouseEvent(type, { clientX, clientY, movementX: 1, bubbles: true }));
      }
    }, { passive: true });
  }
}

// The panel's data on one list of x, with a ripple band as two further series.
function seriesOf(figure, panel) {
  const [tables, series, bands] = [[], [], []];
  for (const { name, colour, abscissa, values, ripple } of panel.series) {
    tables.push([figure.abscissae[abscissa], values, ...(ripple ?? [])]);
    const bars = { paths: uPlot.paths.bars({ size: [0.92, Infinity] }), fill: colour, width: 0, points: { show: false } };
    series.push({ label: name, stroke: colour, width: 1.6, spanGaps: true, value: reading(panel.scale.unit, 5), ...(figure.is_histogram && bars) });
    if (ripple) {
      const edge = { class: "hidden", stroke: colour, width: 0, spanGaps: true, points: { show: false }, isEdge: true };
      series.push({ ...edge }, { ...edge });
      bands.push({ series: [series.length, series.length - 1], fill: `${colour}38` });
    }
  }
  const shareOneList = tables.every(([x]) => x === tables[0][0]);
  const data = shareOneList ? [tables[0][0], ...tables.flatMap((table) => table.slice(1))] : uPlot.join(tables);
  return { data, series, bands };
}

function wholeRange(figure) {
  const ends = figure.abscissae.flatMap((x) => [x[0], x.at(-1)]).filter((x) => x != null);
  if (figure.is_histogram) ends.push(...figure.marks.map(([x]) => x));
  const [min, max] = [Math.min(...ends), Math.max(...ends)];
  const room = min === max ? Math.abs(min) / 2 || 1 : figure.is_histogram ? (max - min) / 8 : 0;
  return { min: min - room, max: max + room };
}

function verticalRange(figure, hasNames) {
  return (_, min, max) => {
    if (min == null) return [0, 1];
    const isFlat = max - min <= 1e-6 * Math.abs(max);
    const room = (isFlat ? 0.1 * Math.abs(max) : 0.08 * (max - min)) || 1;
    return [figure.is_histogram ? 0 : min - room, max + room * (hasNames ? 3 : 1)];
  };
}

function draw(holder, key) {
  const figure = JSON.parse(holder.querySelector("script").textContent);
  const area = document.createElement("div");
  holder.querySelector("script").after(area);
  const phases = element(area, "div");
  phases.className = "phases";
  for (const [name, colour] of new Map(figure.bands.map((band) => [band.name, band.colour]))) {
    element(phases, "span", name).style.background = colour;
  }

  const whole = wholeRange(figure);
  const plots = figure.panels.map((panel, place) => {
    const { data, series, bands } = seriesOf(figure, panel);
    const isLast = place === figure.panels.length - 1;
    const ticks = figure.is_logarithmic ? decade : (x) => digits(x, 12);
    const axis = { font: FONT, labelFont: FONT, labelSize: 18, grid: GRID, ticks: { show: false }, gap: 4 };
    const options = {
      width: area.clientWidth,
      height: (figure.panels.length > 2 ? 150 : 220) + (isLast ? 20 : 0),
      padding: [6, 14, 0, 0],
      scales: {
        x: { time: false, distr: figure.is_logarithmic ? 3 : 1, ...whole, range: (_, min, max) => [min, max] },
        y: { range: verticalRange(figure, place === 0 && figure.bands.length > 0) },
      },
      axes: [
        { ...axis, size: 22, space: figure.is_logarithmic ? 30 : 64, label: isLast ? label(figure.axis) : null, values: (_, xs) => xs.map((x) => (x == null ? "" : ticks(x))) },
        { ...axis, size: 48, space: 26, label: label(panel.scale), values: (_, ys) => ys.map((y) => digits(y, 8)) },
      ],
      series: [{ label: figure.axis.name, value: reading(figure.axis.unit, 7) }, ...series],
      bands,
      cursor: { y: false, sync: { key }, drag: { x: true, y: false, dist: 8 }, bind: { dblclick: () => null }, points: { size: (plot, index) => (plot.series[index].isEdge ? 0 : 6) } },
      hooks: {
        drawClear: [(plot) => shade(plot, figure.bands, place === 0)],
        draw: [(plot) => mark(plot, figure.marks)],
        setScale: [({ scales: { x } }) => (back.hidden = x.min === whole.min && x.max === whole.max)],
      },
    };
    const plot = new uPlot(options, data, area);
    followTouches(plot);
    return plot;
  });

  const back = element(area, "button", "Show all");
  const showAll = () => plots.forEach((plot) => plot.setScale("x", whole));
  back.addEventListener("click", showAll);
  area.addEventListener("dblclick", showAll);
  addEventListener("resize", () => plots.forEach((plot) => plot.setSize({ width: area.clientWidth, height: plot.height })));
  return plots;
}

window.plots = [...document.querySelectorAll("figure")].map((holder, place) => draw(holder, `figure ${place}`));
